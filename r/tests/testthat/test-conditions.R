school <- epi_load("boarding-school")

test_that("a fault names its place and its cause, in the words of R", {
  refuses <- function(call, text) expect_error(call, text, fixed = TRUE, class = "epi_input_error")
  refuses(epi_parse("compartment S = 1\nS -> @ bta * S", "mine"), "mine:2:")
  refuses(epi_run(school, beta = 2), "parameters = c(beta = ...)")
  refuses(epi_run(school, untl = 2), "until")
  refuses(epi_run(school, NULL, 2), "need names")
  refuses(epi_run(school, 2), "needs a name")
  refuses(epi_run(school, c(beta = NA)), "parameters beta: the value is missing")
  refuses(epi_run(school, every = 1:2), "every: expected one number, not integer of length 2")
  refuses(epi_run(school, every = "1"), "every: expected one number")
  refuses(epi_run(school, seed = 1.5), "seed must be a whole number")
  refuses(epi_run(school, columns = NA_character_), "columns: a value is NA")
  refuses(epi_run(school, from = 20), "from")
  refuses(epi_run(NULL), "model: expected a model")
  refuses(epi_sweep(school, c(beta = 1)), "a list such as")
  refuses(epi_sweep(school, list(beta = 1:2), sheet = "a"), "sheet applies to a table")
  refuses(epi_fit(school, flu, estimate = "beta"), "observe=")
  refuses(epi_svg(epi_check(school), tempfile()), "has no figure")
})

test_that("failures and warnings are conditions", {
  explodes <- epi_parse(c("time 0 to 10", "parameter k = 1", "compartment X = 1", "-> X @ k * X^2"))
  expect_error(suppressWarnings(epi_run(explodes)), class = "epi_computation_error")
  expect_warning(sweep <- epi_sweep(explodes, list(k = c(0.01, 1))), "1 of 2 runs failed",
                 class = "epi_warning")
  expect_identical(sweep$status == "ok", c(TRUE, FALSE))
  expect_equal(sweep[["final(X)"]], c(1 / 0.9, NA), tolerance = 1e-6)
  expect_warning(epi_run(school, method = "euler", step = 2), class = "epi_warning")
})

test_that("progress is told, and an error in its function stops the work", {
  shares <- c()
  epi_sweep(school, list(beta = "1:2:1000"), progress = function(share) shares <<- c(shares, share))
  expect_identical(shares[length(shares)], 1)
  expect_error(epi_run(school, step = 1e-8, progress = function(share) stop("enough")), "enough")
})

test_that("an interrupt stops a long call, and the session goes on", {
  lines <- in_new_process(c(
    "interrupt <- function(share) tools::pskill(Sys.getpid(), tools::SIGINT)",
    "outcome <- tryCatch(epi_run('boarding-school', step = 1e-8, progress = interrupt),",
    "                    interrupt = function(condition) 'stopped')",
    "cat(outcome, length(epi_run('boarding-school', every = 1)$I))"
  ))
  expect_identical(lines, "stopped 15")
})

test_that("a model and a result survive saveRDS, without their files", {
  path <- tempfile(fileext = ".rds")
  model <- by_age()
  fit <- fit_school()
  saveRDS(list(model = model, run = epi_run(model), fit = fit), path)
  expect_identical(in_new_process(c(
    sprintf("saved <- readRDS('%s')", path),
    "stopifnot(identical(as.data.frame(epi_run(saved$model)), as.data.frame(saved$run)))",
    "epi_report(saved$fit, tempfile())",
    "saved$fit"
  )), utils::capture.output(fit))
})

test_that("forked workers use a model", {
  peak <- function(beta) epi_sweep(school, list(beta = beta), measures = c(top = "peak(I)"))$top
  expected <- lapply(1:2, peak)
  expect_identical(parallel::mclapply(1:2, peak, mc.cores = 2), expected)
})

test_that("a file that cannot be written leaves the older one", {
  path <- in_file("older")
  expect_error(epi_write_csv(epi_check(school), path), "has no table")
  expect_identical(readLines(path), "older")
  expect_error(epi_write_csv(epi_run(school), file.path(path, "run.csv")), "no such folder")
})
