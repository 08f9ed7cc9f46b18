# The commands. An argument that is NULL takes the library's default.

new_result <- function(record, kind, model, arguments) {
  structure(record, class = c(paste0("epi_", kind), "epi_result"),
            model = model, arguments = arguments)
}

do_command <- function(kind, model, arguments) {
  if (!is.null(model) || kind != "scores") model <- as_model(model)
  progress <- arguments[["progress"]]
  if (!is.null(progress) && !is.function(progress)) stop_input("progress: expected a function")
  arguments <- with_rows_as_runs(arguments, model, kind %in% c("sweep", "bands", "scenarios"))
  arguments <- understood(arguments[names(arguments) != "progress"], model)
  record <- native("do_command", kind = kind, model = pointer_of(model), arguments = arguments,
                   progress = progress, .own_warnings = TRUE)
  if (!kind %in% c("analysis", "scheme")) note(record[["notes"]])
  new_result(with_named_states(record, model$states), kind, model, arguments)
}

with_named_states <- function(record, states) {
  for (part in intersect(names(record), c("equilibria", "bifurcations"))) {
    for (k in seq_along(record[[part]])) names(record[[part]][[k]]$state) <- states
  }
  for (part in intersect(names(record), c("points", "lines"))) {
    record[[part]] <- lapply(record[[part]], with_named_states, states)
  }
  record
}

# As LaTeX or a program, which needs nothing to be checked or judged first.
as_code <- function(kind, model, arguments, format) {
  model <- as_model(model)
  result <- new_result(list(), kind, model, understood(arguments, model))
  view(result, "code", format = format)
}

epi_check <- function(model, parameters = NULL, format = c("text", "latex")) {
  arguments <- list(parameters = parameters)
  if (match.arg(format) == "latex") return(as_code("check", model, arguments, "latex"))
  do_command("check", model, arguments)
}

epi_run <- function(model, parameters = NULL, ..., from = NULL, until = NULL, every = NULL,
                    columns = NULL, scenario = NULL, runs = NULL, seed = NULL, threads = NULL,
                    observations = FALSE, phase = NULL, progress = NULL) {
  do_command("run", model, given_arguments("epi_run", solver_options(), list(...)))
}

# The options of a table of runs, which has no time.
run_table_options <- function() setdiff(table_options(), c("time_column", "count_by", "wide"))

epi_sweep <- function(model, vary = NULL, ..., measures = NULL, samples = NULL, design = NULL,
                      table = NULL, quantiles = NULL, by = NULL, columns = NULL,
                      parameters = NULL, from = NULL, until = NULL, every = NULL, scenario = NULL,
                      runs = NULL, seed = NULL, shard = NULL, threads = NULL, progress = NULL) {
  arguments <- given_arguments("epi_sweep", c(solver_options(), run_table_options()), list(...))
  do_command(if (is.null(quantiles)) "sweep" else "bands", model, arguments)
}

epi_compare <- function(model, ..., methods = NULL, steps = NULL, tols = NULL, columns = NULL,
                        parameters = NULL, from = NULL, until = NULL, progress = NULL) {
  more <- setdiff(solver_options(), c("method", "step", "tol"))
  do_command("comparison", model, given_arguments("epi_compare", more, list(...)))
}

epi_analyze <- function(model, parameters = NULL, ..., threshold = NULL, infected = NULL,
                        vary = NULL, scenario = NULL, progress = NULL) {
  if (length(vary) > 2) stop_input("vary: epi_analyze() varies one parameter or two")
  arguments <- given_arguments("epi_analyze", setdiff(solver_options(), "tol"), list(...))
  do_command(c("analysis", "branches", "stability_map")[length(vary) + 1], model, arguments)
}

epi_scheme <- function(model, parameters = NULL, ...,
                       format = c("text", "latex", "python", "r", "matlab", "c")) {
  format <- match.arg(format)
  arguments <- given_arguments("epi_scheme", setdiff(solver_options(), "tol"), list(...))
  if (format != "text") return(as_code("scheme", model, arguments, format))
  do_command("scheme", model, arguments)
}

epi_fit <- function(model, data, ..., observe = NULL, estimate = NULL, noise = NULL, fix = NULL,
                    parameters = NULL, from = NULL, since = NULL, until = NULL,
                    counted_over = NULL, dated = NULL, by = NULL, replicates = NULL,
                    negatives = NULL, incomplete = NULL, forecast = NULL, every = NULL,
                    sum_over = NULL, levels = NULL, derive = NULL, intervals = NULL,
                    priors = NULL, keep_draws = NULL, starts = NULL, particles = NULL,
                    seed = NULL, threads = NULL, progress = NULL) {
  more <- c(solver_options(), table_options())
  do_command("fit", model, given_arguments("epi_fit", more, list(...)))
}

# What the other commands on data take of the arguments of epi_fit().
fit_options <- function(but) {
  own <- setdiff(names(formals(epi_fit)), c("model", "data", "...", "intervals", "keep_draws", but))
  c(own, solver_options(), table_options())
}

epi_likelihood <- function(model, data, ..., runs = NULL) {
  more <- fit_options(but = c("estimate", "starts", "priors", "fix"))
  do_command("likelihood", model, given_arguments("epi_likelihood", more, list(...)))
}

epi_sample <- function(model, data, ..., draws = NULL, chains = NULL, warmup = NULL,
                       prior_only = FALSE) {
  do_command("sample", model, given_arguments("epi_sample", fit_options(but = NULL), list(...)))
}

epi_backtest <- function(model, data, origins, ..., known = NULL, draws = NULL, chains = NULL,
                         warmup = NULL) {
  more <- fit_options(but = c("derive", "every"))
  do_command("backtest", model, given_arguments("epi_backtest", more, list(...)))
}

epi_scenarios <- function(model, vary = NULL, ..., measures = NULL, scenario = NULL,
                          baseline = NULL, samples = NULL, design = NULL, table = NULL,
                          columns = NULL, parameters = NULL, from = NULL, until = NULL,
                          every = NULL, runs = NULL, seed = NULL, threads = NULL,
                          progress = NULL) {
  more <- c(solver_options(), run_table_options())
  do_command("scenarios", model, given_arguments("epi_scenarios", more, list(...)))
}

epi_sensitivity <- function(model, vary, ..., measures = NULL, samples = NULL, design = NULL,
                            parameters = NULL, from = NULL, until = NULL, scenario = NULL,
                            runs = NULL, seed = NULL, threads = NULL, progress = NULL) {
  do_command("sensitivity", model, given_arguments("epi_sensitivity", solver_options(), list(...)))
}

epi_score <- function(forecasts, data, ..., observed = NULL, target = NULL, sum_over = NULL) {
  if (inherits(forecasts, "epi_result")) forecasts <- epi_hub(forecasts)
  do_command("scores", NULL, given_arguments("epi_score", table_options(), list(...)))
}
