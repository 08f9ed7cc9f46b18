test_that("a fit has coef, confint, logLik and AIC", {
  fit <- fit_school()
  size <- summary(fit)$value[3]
  mean <- epi_run("boarding-school", coef(fit), every = 1)$I[-1]
  expect_equal(as.numeric(logLik(fit)), sum(dnbinom(flu$in_bed, size, mu = mean, log = TRUE)),
               tolerance = 1e-6)
  expect_identical(attributes(logLik(fit))[c("df", "nobs")], list(df = 3, nobs = 14))
  expect_equal(AIC(fit), fit$aic)
  ends <- confint(fit)
  expect_identical(dimnames(ends), list(c("beta", "gamma"), c("2.5 %", "97.5 %")))
  expect_true(all(ends[, 1] < coef(fit) & coef(fit) < ends[, 2]))
  expect_identical(confint(fit, 2), ends[2, , drop = FALSE])
  expect_error(confint(fit, "gama"), "gamma")
  expect_error(confint(fit, level = 0.9), "95 %")

  path <- tempfile(fileext = ".epi")
  epi_save(fit, path)
  expect_identical(epi_load(path)$parameters[c("beta", "gamma")], coef(fit))
})

test_that("bounds hold an estimate", {
  fit <- suppressWarnings(quietly(epi_fit(
    "boarding-school", flu, observe = "in_bed=I", estimate = list(beta = c(NA, 1.6), "gamma"),
    parameters = c(beta = 1.5), intervals = FALSE
  )))
  expect_equal(coef(fit)[["beta"]], 1.6, tolerance = 1e-4)
})

test_that("a posterior suits the posterior package", {
  sample <- fit_school(epi_sample, derive = c(top = "peak(I)"))
  draws <- epi_draws(sample)
  own <- summary(sample)
  expect_equal(unname(confint(sample, "top")[1, ]),
               unlist(own[own$name == "top", c("lower", "upper")], use.names = FALSE))
  expect_identical(dim(epi_log_lik(sample)), c(4000L, 14L))
  mean <- epi_run("boarding-school", unlist(draws[7, c("beta", "gamma")]), every = 1)$I[-1]
  expect_equal(unname(epi_log_lik(sample)[7, ]),
               dnbinom(flu$in_bed, draws[7, 6], mu = mean, log = TRUE), tolerance = 1e-5)
  expect_identical(quietly(epi_sweep("boarding-school", table = draws))$beta, draws$beta)

  skip_if_not_installed("posterior")
  expect_identical(dim(posterior::as_draws_array(sample)), c(250L, 16L, nrow(own)))
  theirs <- posterior::summarise_draws(sample)
  expect_identical(theirs$variable, own$name)
  expect_equal(as.numeric(theirs$rhat), own$rhat, tolerance = 1e-6)
  expect_equal(as.numeric(theirs$mean), own$mean)
})

test_that("a hub's table is scored", {
  weeks <- as.Date("2024-01-06") + 7 * 0:7
  model <- epi_parse(c("time 0 to 60 days", "start 2023-12-30", "parameter k = 10",
                       "compartment I = 0", "arrival: -> I @ k"))
  cases <- data.frame(date = weeks, cases = c(66, 75, 71, 62, 80, 68, 73, 69))
  fit <- quietly(epi_fit(model, cases, observe = c(cases = "incidence(arrival)"), estimate = "k",
                         noise = "poisson", dated = "end", until = weeks[6], forecast = "+14",
                         levels = c(0.25, 0.5, 0.75)))
  hub <- epi_hub(fit, c(location = "US"))
  expect_identical(unique(hub$target_end_date), weeks[7:8])
  scores <- quietly(epi_score(hub, cases, observed = "cases"))
  # Twice the mean pinball loss (Bracher et al. 2021, equation 4).
  observed <- cases$cases[match(hub$target_end_date, weeks)]
  loss <- ((observed <= hub$value) - hub$output_type_id) * (hub$value - observed)
  expect_equal(scores$wis, 2 * mean(loss))
  expect_identical(summary(scores)$horizon, c("1", "2", "all"))
})

test_that("the summary of a back-test keeps its targets apart", {
  data <- transform(flu, tenfold = 10 * in_bed)
  backtest <- suppressWarnings(quietly(epi_backtest(
    "boarding-school", data, origins = 8:9, observe = c(in_bed = "I", tenfold = "10 * I"),
    estimate = c("beta", "gamma"), noise = "poisson", draws = 256
  )))
  rows <- as.data.frame(backtest)
  overall <- subset(summary(backtest), horizon == "all")
  expect_length(overall$target, 2)
  expect_equal(overall$wis, as.vector(tapply(rows$wis, rows$target, mean)[overall$target]))
})

test_that("a fit names the parameter of the noise as its draws do", {
  fit <- fit_school(keep_draws = TRUE)
  expect_identical(summary(fit)$name[1:3], names(epi_draws(fit))[4:6])
})
