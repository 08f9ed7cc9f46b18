# Results as data frames: the table of each command, and its summary.

kind_of <- function(x) sub("^epi_", "", class(x)[1])

# A row for each record, with a column for each of these fields. What is NULL becomes NA.
rows_of <- function(records, fields = names(records[[1]])) {
  column <- function(field) {
    or_else(unlist(lapply(records, function(each) or_else(each[[field]], NA)), use.names = FALSE),
            logical())
  }
  list2DF(lapply(stats::setNames(nm = fields), column))
}

without_last <- function(frame) frame[-ncol(frame)]

equilibria_frame <- function(equilibria, states) {
  sizes <- rows_of(lapply(equilibria, function(each) as.list(each$state)), states)
  frame <- cbind(rows_of(equilibria, c("kind", "stable")), sizes)
  radius <- rows_of(equilibria, "spectral_radius")
  if (all(is.na(radius))) frame else cbind(frame, radius)
}

# A value with no equilibrium has a row too.
branches_frame <- function(points, parameter, states) {
  equilibria <- lapply(points, function(point) {
    if (length(point$equilibria) > 0) point$equilibria else list(list())
  })
  at <- rows_of(rep(points, lengths(equilibria)), c("value", "r0", "regime"))
  names(at)[1] <- parameter
  cbind(at[1:2], equilibria_frame(do.call(c, equilibria), states), at[3])
}

map_frame <- function(map, states) {
  points <- lapply(map$lines, `[[`, "points")
  frame <- branches_frame(do.call(c, points), map$lines[[1]]$parameter, states)
  rows <- vapply(points, function(line) {
    sum(pmax(1, lengths(lapply(line, `[[`, "equilibria"))))
  }, 0)
  second <- stats::setNames(list2DF(list(rep(map$values, rows))), map$parameter)
  cbind(without_last(frame), second, frame[ncol(frame)])
}

sweep_frame <- function(sweep) {
  status <- rep("ok", nrow(sweep$table))
  status[as.numeric(names(sweep$failures))] <- sweep$failures
  cbind(sweep$table, status)
}

frame_of <- function(x) {
  own <- unclass(x)
  states <- attr(x, "model")$states
  properties <- c("consistent", "positive", "conservative", "keeps_equilibria", "keeps_stability")
  frame <- switch(kind_of(x),
    run = , bands = , fit = own$table,
    likelihood = , sample = own$fit$table,
    sweep = sweep_frame(own),
    check = rows_of(own$equations, c("name", "expression")),
    scheme = cbind(property = properties, rows_of(own[properties], c("status", "reason"))),
    comparison = rows_of(own$trials, c("method", "step", "tol", "error", "order", "smallest",
                                       "drift", "peak_shift", "seconds", "steps", "settles",
                                       "status")),
    analysis = equilibria_frame(own$equilibria, states),
    branches = without_last(branches_frame(own$points, own$parameter, states)),
    stability_map = map_frame(own, states),
    frame_of_data(own$table)
  )
  structure(frame, calendar = NULL, epi_data = NULL)
}

# The names of the arguments are those of the generic.
as.data.frame.epi_result <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  frame_of(x)
}

as.matrix.epi_result <- function(x, ...) {
  frame <- frame_of(x)
  as.matrix(frame[vapply(frame, is.numeric, TRUE)])
}

# The numeric columns, one to a row.
describe_columns <- function(frame, describe) {
  columns <- Filter(is.numeric, as.list(frame[!names(frame) %in% c("run", "time")]))
  if (length(columns) == 0) return(data.frame(name = character()))
  cbind(name = names(columns), rows_of(lapply(columns, describe)))
}

describe_spread <- function(values) {
  ends <- stats::quantile(values, c(0.5, 0.025, 0.975), na.rm = TRUE, names = FALSE)
  list(mean = mean(values, na.rm = TRUE), sd = stats::sd(values, na.rm = TRUE),
       median = ends[1], lower = ends[2], upper = ends[3], missing = sum(is.na(values)))
}

describe_course <- function(frame) {
  # Of several runs, the sizes at the end.
  if ("run" %in% names(frame)) {
    return(describe_columns(frame[!duplicated(frame$run, fromLast = TRUE), ], describe_spread))
  }
  describe_columns(frame, function(values) {
    top <- which.max(values)[1]
    list(first = values[1], last = values[length(values)], least = values[which.min(values)[1]],
         largest = values[top], time_of_largest = frame$time[top])
  })
}

estimates_frame <- function(fit) {
  spreads <- lapply(Filter(function(each) !is.null(each$spread), fit$series), function(each) {
    replace(each$spread, "name", paste(each$spread$name, "of", each$column))
  })
  all <- Filter(Negate(is.null), c(fit$estimates, spreads, list(fit$r0), fit$derived))
  rows_of(all, c("name", "value", "lower", "upper"))
}

scores_frame <- function(scores, levels) {
  fields <- c("count", "wis", "dispersion", "underprediction", "overprediction", "relative_wis")
  all <- c(scores$horizons, list(utils::modifyList(scores, list(name = "all"))))
  coverage <- rows_of(lapply(all, function(each) as.list(each$coverage)), levels)
  names(coverage) <- sprintf("coverage_%s", names(coverage))
  list2DF(c(list(horizon = rows_of(all, "name")$name), rows_of(all, fields), coverage))
}

# Scores are in the units of their target, so those of several are not pooled.
targets_frame <- function(scores) {
  levels <- names(scores$coverage)
  if (length(scores$targets) < 2) return(scores_frame(scores, levels))
  do.call(rbind, lapply(unname(scores$targets), function(each) {
    cbind(target = each$name, scores_frame(each, levels))
  }))
}

summary.epi_result <- function(object, ...) {
  own <- unclass(object)
  switch(kind_of(object),
    run = , bands = describe_course(own$table),
    sweep = describe_columns(own$table, describe_spread),
    fit = estimates_frame(own),
    sample = rows_of(c(own$estimates, own$derived)),
    likelihood = rows_of(list(own), c("log_likelihood", "standard_error")),
    analysis = rows_of(list(own), c("r0", "r_initial", "growth_rate", "doubling_time",
                                    "herd_immunity", "threshold")),
    branches = rows_of(own$bifurcations, c("kind", "value", "period")),
    stability_map = as.data.frame(table(regime = rows_of(
      do.call(c, lapply(own$lines, `[[`, "points")), "regime"
    )$regime), responseName = "points", stringsAsFactors = FALSE),
    scores = , backtest = targets_frame(own),
    frame_of(object)
  )
}
