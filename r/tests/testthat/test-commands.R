# Each function against the command of its name. A CSV has all digits, so equal text is equal bits.

school <- "boarding-school"
spread <- list(beta = "uniform(1, 2)", gamma = "uniform(0.3, 0.6)")
spread_flags <- c("--vary", "beta=uniform(1,2)", "--vary", "gamma=uniform(0.3,0.6)")
fit_flags <- function(...) c(school, flu_file(), "--observe", "in_bed=I", ...)
estimates <- c("--estimate", "beta,gamma", "--noise", "negbin")

cases <- list(
  run = function() {
    list(epi_run(school, c(beta = 1.7), every = 0.5, columns = c("I", "incidence(infection)")),
         c("run", school, "--set", "beta=1.7", "--every", 0.5, "--columns",
           "I,incidence(infection)"))
  },
  stochastic = function() {
    list(epi_run(school, method = "gillespie", runs = 5, seed = 3, every = 1),
         c("run", school, "--method", "gillespie", "--runs", 5, "--seed", 3, "--every", 1))
  },
  sweep = function() {
    list(epi_sweep(school, spread, samples = 40, seed = 2, measures = c(top = "peak(I)"),
                   shard = c(2, 2)),
         c("sweep", school, spread_flags, "--samples", 40, "--seed", 2, "--measure", "top=peak(I)",
           "--shard", "2/2"))
  },
  bands = function() {
    list(epi_sweep(school, spread, samples = 40, quantiles = c(0.1, 0.5, 0.9), columns = "I"),
         c("sweep", school, spread_flags, "--samples", 40, "--quantiles", "0.1,0.5,0.9",
           "--columns", "I"))
  },
  branches = function() {
    list(epi_analyze("delayed-sir", vary = list(tau = c(0, 10, 20, 30))),
         c("analyze", "delayed-sir", "--vary", "tau=0,10,20,30"))
  },
  map = function() {
    list(epi_analyze("measles", vary = list(beta = "1e-7:4e-6:3", gamma = c(50, 70))),
         c("analyze", "measles", "--vary", "beta=1e-7:4e-6:3", "--vary", "gamma=50,70"))
  },
  fit = function() {
    list(fit_school(forecast = "+3"), c("fit", fit_flags(estimates, "--forecast", "+3")))
  },
  sample = function() {
    list(fit_school(epi_sample, seed = 1), c("sample", fit_flags(estimates, "--seed", 1)))
  },
  likelihood = function() {
    list(epi_likelihood(school, flu, observe = c(in_bed = "I"), noise = "poisson",
                        method = "binomial", step = 0.1, runs = 4),
         c("likelihood", fit_flags("--noise", "poisson", "--method", "binomial", "--step", 0.1,
                                   "--runs", 4)))
  },
  backtest = function() {
    list(fit_school(epi_backtest, origins = c(10, 11)),
         c("backtest", fit_flags(estimates, "--origins", "10,11")))
  },
  scenarios = function() {
    list(epi_scenarios("age-structured", list(beta = c(0.03, 0.04)), scenario = "early",
                       measures = "final(deaths)"),
         c("scenarios", "age-structured", "--vary", "beta=0.03,0.04", "--scenario", "early",
           "--measure", "final(deaths)"))
  },
  sensitivity = function() {
    list(epi_sensitivity(school, spread, measures = "peak(I)"),
         c("sensitivity", school, spread_flags, "--measure", "peak(I)"))
  }
)

for (name in names(cases)) {
  test_that(paste(name, "gives the table and the figure of the command"), {
    case <- suppressWarnings(quietly(cases[[name]]()), classes = "epi_warning")
    result <- case[[1]]
    files <- c(tempfile(fileext = ".csv"), tempfile(fileext = ".svg"))
    command(case[[2]], "-o", files[1], "--plot", files[2])
    expect_identical(written(epi_write_csv, result), readLines(files[1]))
    expect_identical(written(epi_svg, result), readLines(files[2]))

    frame <- as.data.frame(result)
    theirs <- utils::read.csv(files[1], check.names = FALSE)
    expect_named(frame, names(theirs))
    numbers <- vapply(frame, is.numeric, TRUE)
    # R's own reader may be a last digit off.
    expect_equal(lapply(frame[numbers], as.numeric), lapply(theirs[numbers], as.numeric),
                 tolerance = 1e-15)
    if ("date" %in% names(frame)) expect_identical(frame$date, as.Date(theirs$date))

    expect_output(print(result), ".")
    expect_s3_class(summary(result), "data.frame")
    expect_match(written(epi_report, result)[1], "doctype", ignore.case = TRUE)
    grDevices::pdf(NULL)
    on.exit(grDevices::dev.off())
    expect_silent(plot(result))
    expect_silent(plot(result, log = TRUE))
  })
}

test_that("text and code are those of the commands", {
  printed <- function(result) utils::capture.output(print(result))
  lines_of <- function(text) strsplit(text, "\n")[[1]]
  expect_identical(printed(epi_check("measles")), command("check", "measles"))
  expect_identical(printed(epi_analyze("measles", threshold = "beta")),
                   command("analyze", "measles", "--threshold", "beta"))
  expect_identical(printed(epi_scheme(school)), sub("--step", "step=", command("scheme", school)))
  expect_identical(lines_of(epi_scheme(school, method = "mprk22", format = "r")),
                   command("scheme", school, "--method", "mprk22", "--format", "r"))
  expect_identical(lines_of(epi_check(school, format = "latex")),
                   command("check", school, "--format", "latex"))
  expect_identical(epi_models()$name, sub(" .*", "", command("models")))
  expect_identical(printed(epi_load("measles")), command("models", "measles"))
})

test_that("every flag of every command is an argument", {
  spelled <- c(set = "parameters", measure = "measures", no_intervals = "intervals",
               no_priors = "priors")
  # These are functions of the result.
  outputs <- c("help", "output", "json", "plot", "report", "log", "save", "save_draws", "hub",
               "hub_column", "hub_series", "hub_samples")
  all <- c("check", "run", "sweep", "compare", "analyze", "scheme", "fit", "likelihood", "sample",
           "scenarios", "sensitivity", "score", "backtest", "data")
  for (name in all) {
    help <- grep("^ +(-., ?)?--", command(name, "--help"), value = TRUE)
    flags <- gsub("-", "_", sub("^ +(-., ?)?--([a-z-]+).*", "\\2", help))
    flags <- setdiff(flags, c(outputs, if (name %in% c("compare", "analyze")) "threads"))
    expect_gt(length(flags), 1)
    own <- get(if (name == "data") "epi_read_data" else paste0("epi_", name))
    for (flag in ifelse(flags %in% names(spelled), spelled[flags], flags)) {
      arguments <- list(model = "no such model", data = flu, forecasts = flu, table = flu,
                        origins = 1, vary = list())
      arguments <- arguments[intersect(names(arguments), names(formals(own)))]
      arguments[[flag]] <- "text"
      refusal <- tryCatch({
        do.call(own, arguments)
        ""
      }, error = conditionMessage)
      expect_false(grepl("has no argument|unused argument", refusal), label = paste(name, flag))
    }
  }
})

test_that("a run agrees with deSolve, and a sweep with the closed form of the peak", {
  betas <- seq(1, 2, 0.25)
  peaks <- epi_sweep(school, list(beta = betas), measures = "peak(I)")
  threshold <- 763 * 0.44 / betas
  expect_equal(peaks[["peak(I)"]], 763 - threshold * (1 + log(762 / threshold)), tolerance = 1e-6)

  skip_if_not_installed("deSolve")
  sir <- function(t, y, beta) list(c(-1, 1) * beta * y[1] * y[2] / 763 - c(0, 0.44 * y[2]))
  theirs <- deSolve::ode(c(762, 1), 0:14, sir, 1.7, rtol = 1e-10, atol = 1e-10)
  expect_equal(epi_run(school, c(beta = 1.7), every = 1)$I, unname(theirs[, 3]), tolerance = 1e-6)
})

test_that("a comparison, a check and a scheme have tables", {
  trials <- as.data.frame(epi_compare(school, methods = "euler,rk4", steps = c(0.02, 0.01)))
  expect_equal(trials$order, c(NA, 1, NA, 4), tolerance = 0.05)
  expect_identical(as.data.frame(epi_check(school))$name, c("S", "I", "R"))
  expect_identical(summary(epi_scheme(school))$status[1:2], c("holds", "holds"))
  expect_identical(with(epi_methods(), positive[name == "nsfd"]), "always")
})

test_that("an analysis names the states of its equilibria", {
  analysis <- epi_analyze(school)
  expect_equal(analysis$r0, 1.67 / 0.44)
  expect_equal(summary(analysis)$r0, analysis$r0)
  expect_equal(analysis$equilibria[[1]]$state[c("S", "I")], c(S = 763, I = 0))
  expect_identical(as.data.frame(epi_analyze("measles"))$kind, c("disease-free", "endemic"))
})

test_that("a sweep keeps curves as matrices, and counts shares", {
  many <- epi_sweep(school, list(beta = c(1, 2, 3)), columns = c("S", "I"), every = 1)
  curves <- epi_curves(many)
  expect_identical(dimnames(curves$I), list(run = as.character(many$run), time = paste(0:14)))
  expect_equal(unname(curves$I[2, ]), epi_run(school, c(beta = 2), every = 1)$I, tolerance = 1e-6)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(plot(many))

  chance <- epi_sweep(school, list(beta = c(1, 2)), method = "gillespie", runs = 200,
                      measures = c(large = "final(R > 100)"))
  shares <- epi_shares(chance)
  expect_identical(shares$beta, c(1, 2))
  expect_equal(shares$share, as.vector(tapply(chance$large, chance$beta, mean)))
})
