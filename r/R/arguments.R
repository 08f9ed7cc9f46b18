# The arguments of a command, as the library takes them.

or_else <- function(value, default) if (is.null(value)) default else value

# Dates and factors become text, and all text UTF-8.
plain <- function(value, what) {
  if (inherits(value, "difftime")) {
    stop_input(what, ": expected a number in the model's unit, not a difftime")
  }
  if (inherits(value, "POSIXt")) {
    if (any(format(value, "%H%M%S") != "000000", na.rm = TRUE)) {
      stop_input(what, ": a date has no time of day; give a Date or a number")
    }
    return(stats::setNames(format(value, "%Y-%m-%d"), names(value)))
  }
  if (inherits(value, "Date") || is.factor(value)) {
    return(stats::setNames(as.character(value), names(value)))
  }
  if (is.list(value)) return(lapply(value, plain, what))
  if (is.character(value)) value[] <- as_utf8(value)
  value
}

# In the C locale, enc2utf8 would spoil text that is UTF-8 already.
as_utf8 <- function(text) {
  ifelse(Encoding(text) == "unknown" & validUTF8(text), text, enc2utf8(text))
}

# A named vector or a matrix with dimnames gives a value for each stratum, as in "C[young,old]".
by_stratum <- function(parameters, model) {
  if (!is.list(parameters)) return(parameters)
  of_strata <- function(name, value) {
    !is.null(names(value)) &&
      any(startsWith(value_names(model), paste0(name, "[")))
  }
  spread <- function(name, value) {
    labels <- if (is.array(value)) dimnames(value) else list(names(value))
    # One value may have its own name by chance, as coef(fit)["beta"] has.
    is_single <- length(value) == 1 && !is.array(value) && !of_strata(name, value)
    if (is_single) return(stats::setNames(list(unname(value)), name))
    if (is.null(labels) || any(lengths(labels) == 0)) {
      stop_input("parameters ", name, ": several values need the names of their strata")
    }
    strata <- do.call(paste, c(unname(expand.grid(labels)), sep = ","))
    stats::setNames(as.list(value), paste0(name, "[", strata, "]"))
  }
  labels <- or_else(names(parameters), character(length(parameters)))
  do.call(c, unname(Map(spread, labels, parameters)))
}

from_desolve <- list(
  times = "the times are set by from, until and every",
  parms = "write parameters",
  y = "initial values go in parameters",
  rtol = "write tol"
)

# c() turns a Date that follows a number into its days since 1970.
warn_of_lost_dates <- function(parameters, model) {
  start <- attr(model, "native")$calendar$start
  if (!is.numeric(parameters) || is.null(start) || start < 3660) return()
  for (name in names(which(abs(parameters - start) < 3660))) {
    as_time <- sprintf("\\b(at|t *[<>]=?) *\\Q%s\\E\\b|\\b\\Q%s\\E *[<>]=? *t\\b", name, name)
    if (grepl(as_time, model$text, perl = TRUE)) {
      warn_of(sprintf("parameters: %s is %s; if that was the Date %s, write list() in place of c()",
                      name, parameters[[name]], as_date(parameters[[name]])))
    }
  }
}

# A data frame is taken by rows, also as `vary`, and so are draws.
with_rows_as_runs <- function(arguments, model, takes_table) {
  vary <- arguments[["vary"]]
  if (is.data.frame(vary) || inherits(vary, c("draws", "epi_result"))) {
    if (!takes_table || !is.null(arguments[["table"]])) {
      stop_input("vary: expected a list such as list(beta = c(1, 2)), not a table")
    }
    names(arguments)[names(arguments) == "vary"] <- "table"
  }
  table <- model_draws(arguments[["table"]], model)
  if (is.matrix(table) || is.data.frame(table)) rownames(table) <- NULL
  arguments[["table"]] <- table
  arguments
}

# One row of a data frame or of draws, or a list in which a matrix may be a data frame.
as_values <- function(parameters, model) {
  parameters <- model_draws(parameters, model)
  if (is.data.frame(parameters) && nrow(parameters) > 1) {
    stop_input("parameters: a data frame must have one row; for a run of each row, use epi_sweep()")
  }
  warn_of_lost_dates(parameters, model)
  if (!is.list(parameters)) return(parameters)
  lapply(parameters, function(each) if (is.data.frame(each)) as.matrix(each) else each)
}

solver_options <- function() native("solver_options")
table_options <- function() native("table_options")

# The arguments that were given to the calling function `of`. Its dots may hold those in `more`.
given_arguments <- function(of, more, dots, frame = parent.frame()) {
  own <- setdiff(names(formals(of)), c("model", "..."))
  if (length(dots) > 0 && (is.null(names(dots)) || any(names(dots) == ""))) {
    stop_input(of, "(): further arguments need names")
  }
  if (anyDuplicated(names(dots))) {
    stop_input(of, "(): '", names(dots)[anyDuplicated(names(dots))], "' is given twice")
  }
  for (name in setdiff(names(dots), more)) {
    model <- frame[["model"]]
    is_value <- inherits(model, "epi_model") &&
      name %in% sub("\\[.*", "", value_names(model))
    remedy <- from_desolve[[name]]
    if (is_value) remedy <- sprintf("write parameters = c(%s = ...)", name)
    stop_input(of, "() has no argument '", name, "'; ",
               or_else(remedy, suggestion(name, c(own, more))))
  }
  given <- c(lapply(stats::setNames(nm = own), get, envir = frame), dots)
  given[!vapply(given, is.null, TRUE)]
}

# Tables are read once, with the options for them, and are kept as they were understood.
understood <- function(arguments, model) {
  reading <- arguments[intersect(names(arguments), table_options())]
  tables <- intersect(names(arguments), c("data", "table", "forecasts"))
  if (length(reading) > 0 && length(tables) == 0) {
    stop_input(names(reading)[1], " applies to a table, and none is given")
  }
  arguments[names(reading)] <- NULL
  if (any(nzchar(names(arguments[["columns"]])))) {
    stop_input("columns: they take no names; name the quantity in the model, with a let line")
  }
  if (is.numeric(arguments[["fix"]])) {
    stop_input("fix: expected names; give their values in parameters")
  }
  arguments[["parameters"]] <- as_values(arguments[["parameters"]], model)
  for (name in setdiff(names(arguments), tables)) {
    arguments[[name]] <- plain(arguments[[name]], name)
  }
  for (name in tables) {
    arguments[[name]] <- read_table(arguments[[name]], if (name != "forecasts") reading, name)
  }
  arguments[["parameters"]] <- by_stratum(arguments[["parameters"]], model)
  arguments
}
