# What all results share: their fields, their text, and the files that they give.

# NULL if the result has no such view.
view <- function(x, name, ...) {
  if (!inherits(x, "epi_result")) stop_input("x: expected the result of a command of epistep")
  native("view_result", kind = kind_of(x), view = name, details = list(...), record = unclass(x),
         model = pointer_of(attr(x, "model")), arguments = attr(x, "arguments"))
}

needed_view <- function(x, name, what, ...) {
  or_else(view(x, name, ...), stop_input("a result of the class ", class(x)[1], " has no ", what))
}

# The columns of a run or a sweep come before its fields, and no name is matched in part.
`[[.epi_result` <- function(x, i, ...) {
  if (is.character(i) && length(i) == 1 && kind_of(x) %in% c("run", "bands", "sweep")) {
    frame <- if (i == "status") frame_of(x) else .subset2(x, "table")
    if (i %in% names(frame)) return(frame[[i]])
    strata <- names(frame)[startsWith(names(frame), paste0(i, "["))]
    if (length(strata) > 0 && !i %in% names(x)) {
      stop_input("'", i, "' has a column for each stratum, such as '", strata[1], "'")
    }
  }
  .subset2(x, i)
}

`$.epi_result` <- function(x, name) x[[name]]

# These print as their data frame, and so are indexed as it is.
is_tabular <- function(x) kind_of(x) %in% c("run", "bands", "sweep", "branches", "stability_map")

dim.epi_result <- function(x) if (is_tabular(x)) dim(frame_of(x))

dimnames.epi_result <- function(x) if (is_tabular(x)) dimnames(frame_of(x))

`[.epi_result` <- function(x, ...) if (is_tabular(x)) frame_of(x)[...] else unclass(x)[...]

# A changed table is no longer what the command gave, so it becomes a data frame.
`[[<-.epi_result` <- function(x, i, ..., value) {
  is_field <- length(i) == 1 && i %in% setdiff(names(x), colnames(x))
  if (is_tabular(x) && !is_field) `[[<-`(frame_of(x), i, ..., value = value) else NextMethod()
}

`$<-.epi_result` <- function(x, name, value) `[[<-`(x, name, value = value) # nolint

`[<-.epi_result` <- function(x, ..., value) {
  if (is_tabular(x)) `[<-`(frame_of(x), ..., value = value) else NextMethod()
}

head.epi_result <- function(x, ...) utils::head(frame_of(x), ...)

tail.epi_result <- function(x, ...) utils::tail(frame_of(x), ...)

subset.epi_result <- function(x, ...) {
  call <- match.call()
  call[[1]] <- quote(base::subset)
  call$x <- frame_of(x)
  eval(call, parent.frame())
}

with.epi_result <- function(data, expr, ...) {
  eval(substitute(expr), c(if (is_tabular(data)) frame_of(data), unclass(data)), parent.frame())
}

print.epi_result <- function(x, n = 20, ...) {
  if (!is_tabular(x)) {
    cat(view(x, "text"))
    return(invisible(x))
  }
  frame <- frame_of(x)
  print(utils::head(frame, n), ...)
  if (nrow(frame) > n) {
    cat("... and", format(nrow(frame) - n, big.mark = ",", scientific = FALSE), "more rows\n")
  }
  if (kind_of(x) == "branches" && length(x$bifurcations) > 0) {
    cat("Bifurcations:\n")
    print(summary(x), ...)
  }
  invisible(x)
}

epi_curves <- function(x) {
  curves <- if (inherits(x, "epi_sweep")) .subset2(x, "curves")
  if (length(curves$names) == 0) stop_input("x: expected a sweep with columns and no quantiles")
  runs <- .subset2(x, "table")$run
  values <- array(curves$values, c(length(curves$time), length(curves$names), length(runs)))
  labels <- list(run = format(runs, scientific = FALSE, trim = TRUE), time = curves$time)
  lapply(stats::setNames(seq_along(curves$names), curves$names), function(k) {
    matrix(values[, k, ], length(runs), byrow = TRUE, dimnames = labels)
  })
}

epi_shares <- function(x) {
  shares <- needed_view(x, "shares", "shares")
  points <- lapply(shares, function(each) as.list(each$point))
  varied <- unique(unlist(lapply(points, names)))
  list2DF(c(rows_of(shares, "measure"), rows_of(points, varied),
            rows_of(shares, c("runs", "share", "lower", "upper"))))
}

epi_hub <- function(x, columns = NULL, series = NULL, samples = NULL) {
  frame_of_data(needed_view(x, "hub", "forecast", columns = plain(columns, "columns"),
                            series = plain(series, "series"), samples = samples))
}

epi_report <- function(x, file, log = FALSE) {
  write_whole(needed_view(x, "page", "page", log = log), file)
}

epi_svg <- function(x, file, log = FALSE) {
  write_whole(needed_view(x, "svg", "figure", log = log), file)
}

epi_write_csv <- function(x, file) {
  if (is.data.frame(x)) stop_input("x: expected a result; for a data frame, use write.csv()")
  write_whole(needed_view(x, "csv", "table"), file)
}

epi_save <- function(x, file) {
  text <- needed_view(x, "model", "fitted model", folder = dirname(checked_path(file)))
  given <- attr(attr(x, "model"), "native")$given
  warn_of(sprintf("the table '%s' came from R and is not saved; give it to epi_load() too", given))
  write_whole(text, file)
}

checked_path <- function(file) {
  if (!is.character(file) || length(file) != 1 || is.na(file) || file == "") {
    stop_input("file: expected a path")
  }
  path.expand(file)
}

# A file appears whole or not at all, and a failure leaves an older one as it was.
write_whole <- function(text, file) {
  bytes <- charToRaw(text)
  # Writing through a link must not replace the link.
  path <- normalizePath(checked_path(file), mustWork = FALSE)
  fail <- function(cause) stop_input("cannot write '", file, "': ", cause)
  if (dir.exists(path)) fail("it is a folder")
  if (!dir.exists(dirname(path))) fail("there is no such folder")
  if (file.exists(path) && file.access(path, 2) != 0) fail("it is read-only")
  if (startsWith(path, "/dev/") && file.exists(path) && file.size(path) == 0) fail("it is no file")
  draft <- tempfile(".epistep-", dirname(path))
  on.exit(unlink(draft))
  tryCatch({
    writeBin(bytes, draft)
    if (file.exists(path)) Sys.chmod(draft, file.mode(path), use_umask = FALSE)
    file.rename(draft, path)
  }, warning = function(condition) fail(conditionMessage(condition)))
  invisible(file)
}
