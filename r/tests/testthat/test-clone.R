# What the clone says of the package: the examples of the manual, and the names that stay.
clone <- Sys.getenv("EPISTEP_SOURCE")

blocks <- function(page, language) {
  text <- readChar(page, file.size(page), useBytes = TRUE)
  pattern <- sprintf("(?ms)^```%s\n\\K.*?(?=^```)", language)
  regmatches(text, gregexpr(pattern, text, perl = TRUE))[[1]]
}

test_that("the R code of each page of the manual runs", {
  skip_if(clone == "", "EPISTEP_SOURCE does not name a clone")
  skip_if_not_installed("deSolve")
  skip_if_not_installed("posterior")
  pages <- Sys.glob(file.path(clone, c("README.md", "docs/*.md")))
  pages <- Filter(function(page) length(blocks(page, "r")) > 0, pages)
  expect_gt(length(pages), 1)
  for (page in pages) {
    folder <- tempfile()
    dir.create(folder)
    for (model in grep("^# \\S+:", blocks(page, "epi"), value = TRUE)) {
      writeLines(model, file.path(folder, sub("^# (\\S+):.*", "\\1", model)), useBytes = TRUE)
    }
    output <- in_new_process(c(sprintf("setwd('%s')", folder), blocks(page, "r")))
    expect(is.null(attr(output, "status")), paste(c(page, tail(output)), collapse = "\n"))
  }
})

test_that("no public name comes or goes unseen", {
  skip_if(clone == "", "EPISTEP_SOURCE does not name a clone")
  arguments <- function(name) {
    given <- names(formals(getExportedValue("epistep", name)))
    by_place <- cumsum(given == "...") == 0
    c(name, sprintf("%s(%s at %d)", name, given[by_place], which(by_place)),
      sprintf("%s(%s=)", name, setdiff(given[!by_place], "...")))
  }
  methods <- getNamespaceInfo("epistep", "S3methods")
  offered <- c(unlist(lapply(getNamespaceExports("epistep"), arguments)),
               paste0(methods[, 1], ".", methods[, 2]))
  promised <- readLines(file.path(clone, "tests/python/released/r-names.txt"))
  expect_equal(setdiff(promised, offered), character(), info = "programs rely on these")
  expect_equal(setdiff(offered, promised), character(), info = "add these to r-names.txt")
})
