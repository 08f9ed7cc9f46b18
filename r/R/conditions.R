# Calls into the library, whose errors, warnings and notes become conditions.

condition_of <- function(text, classes) {
  structure(list(message = text, call = NULL), class = c(classes, "condition"))
}

stop_input <- function(...) {
  stop(condition_of(paste0(...), c("epi_input_error", "epi_error", "error")))
}

warn_of <- function(texts) {
  for (text in texts) warning(condition_of(text, c("epi_warning", "warning")))
}

note <- function(texts) {
  for (text in texts) message(condition_of(paste0("note: ", text, "\n"), c("epi_note", "message")))
}

# The warnings that came before a failure are given too. A result may hold further ones.
native <- function(.function, ..., .own_warnings = FALSE) {
  outcome <- .Call(call_library, .function, list(...))
  value <- outcome[["value"]]
  warn_of(unique(c(outcome[["warnings"]], if (.own_warnings) value[["warnings"]])))
  if (!is.null(outcome[["error"]])) {
    classes <- c(paste0("epi_", outcome[["kind"]], "_error"), "epi_error", "error")
    stop(condition_of(outcome[["error"]], classes))
  }
  value
}

suggestion <- function(word, choices) native("suggest", word = word, choices = choices)
