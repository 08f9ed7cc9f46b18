# Users' tables, from files and from memory.

epi_read_data <- function(table, ...) {
  options <- given_arguments("epi_read_data", table_options(), list(...))
  frame_of_data(read_table(table, options[names(options) != "table"], "table"))
}

read_table <- function(table, options, name) {
  # A frame from epi_read_data() is taken as it was read, until it is changed.
  known <- attr(table, "epi_data")$data
  if (length(options) == 0 && is_as_read(table, known)) return(known)
  options$time_column <- or_else(options[["time_column"]], time_column_of(known, names(table)))
  for (option in names(options)) options[[option]] <- plain(options[[option]], option)
  data <- native("read_table", table = given_table(table, name), arguments = options)
  note(data$notes)
  if (is.list(table) && is.null(options[["count_by"]])) with_periods(data, table) else data
}

is_as_read <- function(table, data) {
  !is.null(data) && identical(as.list(frame_of_data(data))[TRUE], as.list(table)[TRUE])
}

time_column_of <- function(data, among) {
  if (is.null(data$time_column)) return(NULL)
  name <- data$columns[[1 + data$time_column]]$name
  if (name %in% among) name
}

# Dates that stand for weeks or months say so by their class, which a changed frame keeps.
with_periods <- function(data, table) {
  data$columns <- lapply(data$columns, function(column) {
    given <- table[[column$name]]
    if (inherits(given, "epi_week")) column$holds_weeks <- TRUE
    if (inherits(given, "epi_month")) column$holds_months <- TRUE
    column
  })
  data
}

# Of draws, the columns that the model can take. The others are derived, or belong to the noise.
model_draws <- function(draws, model) {
  if (inherits(draws, c("epi_fit", "epi_sample"))) draws <- epi_draws(draws)
  if (inherits(draws, "draws")) draws <- as.data.frame(posterior::as_draws_df(draws))
  if (!".draw" %in% names(draws)) return(draws)
  is_taken <- names(draws) %in% value_names(model)
  if (!any(is_taken)) stop_input("the draws have no parameter of ", model$name)
  draws[is_taken]
}

# A path, or the columns as numbers and text.
given_table <- function(table, name) {
  if (is.character(table) && length(table) == 1 && is.null(names(table))) {
    return(list(name = path.expand(table)))
  }
  columns <- columns_of(table, name)
  labels <- or_else(names(columns), character(length(columns)))
  if (length(columns) == 0 || any(labels == "")) {
    stop_input(name, ": a table needs columns, each with a name")
  }
  list(name = name, columns = stats::setNames(Map(cells_of, columns, labels), as_utf8(labels)))
}

columns_of <- function(table, name) {
  if (inherits(table, "epi_result")) return(as.list(as.data.frame(table)))
  if (is.list(table)) return(labelled(as.list(table), attr(table, "row.names")))
  if (is.matrix(table) && !is.null(colnames(table))) return(columns_of_matrix(table))
  if (is_named_vector(table)) return(list(label = names(table), value = as.vector(table)))
  stop_input(name, ": expected a path, a data frame, a matrix with dimnames or a named vector")
}

is_named_vector <- function(x) is.atomic(x) && length(dim(x)) < 2 && !is.null(names(x))

columns_of_matrix <- function(table) {
  columns <- lapply(seq_len(ncol(table)), function(k) unname(table[, k]))
  names(columns) <- colnames(table)
  labelled(columns, rownames(table))
}

labelled <- function(columns, labels) c(if (is.character(labels)) list(label = labels), columns)

cells_of <- function(cells, label) {
  if (inherits(cells, "POSIXt")) {
    cells <- sub(" 00:00:00$", "", format(cells, "%Y-%m-%d %H:%M:%S"))
  }
  if (inherits(cells, "difftime")) {
    stop_input("the column '", label, "' holds durations; give numbers or dates")
  }
  if (!is.atomic(cells) || is.complex(cells) || NCOL(cells) > 1) {
    stop_input("the column '", label, "' must have one number, date or text in each row")
  }
  if (is.numeric(cells) || is.logical(cells)) return(as.double(cells))
  text <- as.character(cells)
  text[is.na(text)] <- ""
  as.character(as_utf8(text))
}

frame_of_data <- function(data) {
  cells <- function(column) {
    switch(column$kind,
      number = column$values,
      date = structure(as_date(column$values), class = c(
        if (column$holds_weeks) "epi_week", if (column$holds_months) "epi_month", "Date"
      )),
      text = replace(column$text, column$text == "", NA)
    )
  }
  frame <- list2DF(lapply(data$columns, cells))
  names(frame) <- vapply(data$columns, `[[`, "", "name")
  # In an environment, so that str() does not print it.
  structure(frame, epi_data = list2env(list(data = data), parent = emptyenv()))
}

as_date <- function(days) structure(floor(round(days * 86400) / 86400), class = "Date")
