# Users' tables, from files and from memory.

epi_read_data <- function(table, ...) {
  options <- given_arguments("epi_read_data", table_options(), list(...))
  frame_of_data(read_table(table, options[names(options) != "table"], "table"))
}

read_table <- function(table, options, name) {
  # A frame from epi_read_data() knows what its dates stand for, until it is changed.
  known <- attr(table, "epi_data")
  if (length(options) == 0 && !is.null(known) && identical(frame_of_data(known), table)) {
    return(known)
  }
  for (option in names(options)) options[[option]] <- plain(options[[option]], option)
  data <- native("read_table", table = given_table(table, name), arguments = options)
  note(data$notes)
  data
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
  if (is.list(table)) {
    labels <- attr(table, "row.names")
    return(c(if (is.character(labels)) list(label = labels), as.list(table)))
  }
  if (is.matrix(table) && !is.null(colnames(table))) return(columns_of_matrix(table))
  if (is.atomic(table) && length(dim(table)) < 2 && !is.null(names(table))) {
    return(list(label = names(table), value = as.vector(table)))
  }
  stop_input(name, ": expected a path, a data frame, a matrix with dimnames or a named vector")
}

columns_of_matrix <- function(table) {
  columns <- lapply(seq_len(ncol(table)), function(k) unname(table[, k]))
  names(columns) <- colnames(table)
  c(if (!is.null(rownames(table))) list(label = rownames(table)), columns)
}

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
      date = as_date(column$values),
      text = replace(column$text, column$text == "", NA)
    )
  }
  frame <- list2DF(lapply(data$columns, cells))
  names(frame) <- vapply(data$columns, `[[`, "", "name")
  structure(frame, epi_data = data)
}

as_date <- function(days) structure(floor(round(days * 86400) / 86400), class = "Date")
