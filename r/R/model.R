# Models, from files and from text.

epi_load <- function(model, tables = NULL) {
  if (!is.character(model) || length(model) != 1 || grepl("\n", model, fixed = TRUE)) {
    stop_input("model: expected a path or a name; for a model's text, use epi_parse()")
  }
  path <- path.expand(model)
  define_model(NULL, path, dirname(path), tables)
}

epi_parse <- function(text, name = "model", folder = "", tables = NULL) {
  if (!is.character(text) || anyNA(text)) stop_input("text: expected the lines of a model")
  define_model(paste(as_utf8(text), collapse = "\n"), name, path.expand(folder), tables)
}

define_model <- function(text, name, folder, tables) {
  if (length(tables) > 0 && (is.data.frame(tables) || is.null(names(tables)))) {
    stop_input("tables: expected a list such as list(\"contacts.csv\" = contacts)")
  }
  given <- stats::setNames(Map(given_table, tables, names(tables)), names(tables))
  found <- native("define_model", text = text, name = name, folder = folder, given = given)
  note(found$notes)
  is_state <- names(found$values) %in% found$states
  model <- c(
    found[c("name", "text", "time_unit", "states", "scenarios", "notes")],
    list(parameters = found$values[!is_state], initial_values = found$values[found$states])
  )
  own <- c(found[c("source", "pointer", "calendar")], list(given = names(tables)))
  structure(model, class = "epi_model", native = list2env(own, parent = emptyenv()))
}

as_model <- function(model) {
  if (inherits(model, "epi_model")) return(model)
  if (!is.character(model)) {
    stop_input("model: expected a model, its path or its name, not ", class(model)[1])
  }
  epi_load(model)
}

value_names <- function(model) c(model$states, names(model$parameters))

# A change would be ignored, as the library holds the model.
refuse_change <- function(x, ..., value) {
  stop_input("a model cannot be changed; give other values to a command, as parameters")
}

# After readRDS the library makes the model anew, once.
pointer_of <- function(model) {
  if (is.null(model)) return(NULL)
  own <- attr(model, "native")
  own$pointer <- native("restore_model", pointer = own$pointer, source = own$source)
  own$pointer
}

print.epi_model <- function(x, ...) {
  cat(sub("\n*$", "\n", x$text))
  invisible(x)
}

epi_models <- function() {
  titles <- native("list_models")
  data.frame(name = names(titles), title = unname(titles))
}

epi_methods <- function() {
  rows_of(lapply(native("list_methods"), function(method) {
    method[c("positive", "keeps_totals")] <- c(method$positive$kind, method$keeps_totals$kind)
    method
  }))
}
