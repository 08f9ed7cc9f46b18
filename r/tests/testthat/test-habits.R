# What users of R do without looking it up.

test_that("a changed table still knows that its dates start their weeks or months", {
  model <- epi_parse(c("start 2024-01-01", "time 0 to 200 days", "parameter k = 2",
                       "compartment A = 0", "arrival: -> A @ k * t",
                       "observe n ~ poisson(incidence(arrival))"))
  for (periods in list(sprintf("2024-W%02d", 2:6), sprintf("2024-%02d", 2:6))) {
    path <- in_file(c("date,n", paste(periods, c(150, 240, 340, 440, 540), sep = ",")))
    fitted_to <- function(data) fitted(quietly(epi_fit(model, data, estimate = "k")))
    table <- quietly(epi_read_data(path))
    expected <- fitted_to(path)
    expect_equal(fitted_to(transform(table, note = 1)), expected)
    expect_equal(fitted_to(subset(table, n > 0)), expected)
    table$note <- 1
    expect_equal(fitted_to(table), expected)
  }
  expect_lt(length(capture.output(str(table))), 8)
})

test_that("a changed table keeps its column of times", {
  path <- in_file(c("day,lag,in_bed", paste(flu$day, flu$day + 3, flu$in_bed, sep = ",")))
  table <- quietly(epi_read_data(path, time_column = "lag"))
  table$note <- 1
  fit <- quietly(epi_likelihood("boarding-school", table, observe = c(in_bed = "I")))
  expect_equal(as.data.frame(fit)$time, flu$day + 3)
})

test_that("a data frame is varied by rows", {
  pairs <- data.frame(beta = c(1, 2), gamma = c(0.3, 0.4), row.names = c("low", "high"))
  sweep <- quietly(epi_sweep("boarding-school", pairs))
  expect_equal(sweep[, c("beta", "gamma")], pairs, ignore_attr = TRUE)
  expect_error(epi_analyze("boarding-school", vary = pairs), "not a table")
  expect_error(epi_run("boarding-school", pairs), "one row")
})

test_that("a Date that c() has made a number is noticed", {
  model <- quietly(by_age())
  date <- as.Date("2024-02-01")
  expect_warning(epi_run(model, c("I[old]" = 2, closing = date)), "the Date 2024-02-01")
  expect_silent(epi_run(model, c("pop[old]" = as.numeric(date))))
})

test_that("nothing that is given is ignored", {
  model <- quietly(by_age())
  expect_error(model$parameters["closing"] <- 1, "cannot be changed", class = "epi_input_error")
  expect_error(model[["text"]] <- "", "cannot be changed")
  expect_error(epi_run(model, columns = c(all = "sum(I)")), "no names")
  expect_error(epi_run(model, times = 0:10), "until and every")
  data <- data.frame(time = 1:5, n = c(3, 4, 5, 7, 9))
  fit <- quietly(epi_fit(model, data, observe = c(n = "sum(I)"), estimate = "I[old]"))
  expect_length(capture_warnings(epi_save(fit, tempfile())), 2)
})

test_that("a change to a column gives the changed data frame", {
  run <- epi_run("boarding-school", every = 7)
  changes <- expression(x$time <- x$time / 7, x$share <- x$I / 763, x[["I"]] <- 0, x$S <- NULL,
                        x[[2]] <- 1, x[1, "I"] <- 0, x$I[2] <- 5)
  for (change in changes) {
    after <- function(x) {
      eval(change)
      x
    }
    expect_identical(after(run), after(as.data.frame(run)))
  }
  run$warnings <- character()
  expect_s3_class(run, "epi_run")
})

test_that("a compartment with strata is not taken for an empty column", {
  expect_error(epi_run(quietly(by_age()))$I, "such as 'I[young]'", fixed = TRUE)
})

test_that("draws go back into the model", {
  skip_if_not_installed("posterior")
  posterior <- fit_school(epi_sample, derive = c(top = "peak(I)"))
  draws <- epi_draws(posterior, derived = TRUE)
  for (table in list(posterior, draws, posterior::as_draws_matrix(posterior))) {
    sweep <- quietly(epi_sweep("boarding-school", table = table, measures = c(top = "peak(I)")))
    expect_equal(sweep$top, draws$top, tolerance = 1e-4)
  }
  expect_named(coef(posterior), c("beta", "gamma"))
  expect_equal(epi_run("boarding-school", draws[7, ])$I,
               epi_run("boarding-school", unlist(draws[7, c("beta", "gamma")]))$I)
  expect_equal(vcov(posterior)["beta", "gamma"], cov(draws$beta, draws$gamma))
})

test_that("fitted values are those of a run at the estimates", {
  fit <- fit_school()
  run <- epi_run("boarding-school", coef(fit), every = 1)
  expect_equal(fitted(fit), run$I[-1], tolerance = 1e-5)
  expect_equal(fitted(fit) + residuals(fit), flu$in_bed)
})

test_that("a run is indexed as its data frame is", {
  run <- epi_run("boarding-school", every = 1)
  frame <- as.data.frame(run)
  least <- 100
  expect_equal(dim(run), dim(frame))
  expect_equal(head(run, 2), frame[1:2, ])
  expect_equal(run[2:3, c("time", "I")], frame[2:3, c("time", "I")])
  expect_equal(subset(run, I > least, time), subset(frame, I > least, time))
  expect_equal(with(run, S + I), frame$S + frame$I)
})

test_that("plot takes the usual arguments", {
  pdf(NULL)
  on.exit(dev.off())
  run <- epi_run("boarding-school")
  expect_silent(plot(run, main = "School", ylim = c(1, 1000), col = 2:4, log = "y"))
  expect_equal(par("usr")[3:4], c(-0.12, 3.12))
  expect_equal(par("col"), "black")
  plot(run, columns = "I")
  expect_lt(par("usr")[4], 400)
})
