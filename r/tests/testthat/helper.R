flu <- data.frame(day = 1:14,
                  in_bed = c(3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4))

quietly <- function(value) suppressMessages(value, classes = "epi_note")

fit_school <- function(command = epi_fit, ...) {
  quietly(command("boarding-school", flu, observe = c(in_bed = "I"),
                  estimate = c("beta", "gamma"), noise = "negbin", ...))
}

in_file <- function(lines, extension = ".csv") {
  path <- tempfile(fileext = extension)
  writeLines(lines, path, useBytes = TRUE)
  path
}

flu_file <- function() in_file(c("day,in_bed", paste(flu$day, flu$in_bed, sep = ",")))

# What the epistep command prints.
command <- function(...) {
  program <- Sys.getenv("EPISTEP_PROGRAM")
  skip_if(program == "", "EPISTEP_PROGRAM does not name the epistep command")
  lines <- system2(program, shQuote(c(...)), stdout = TRUE, stderr = FALSE)
  stopifnot(is.null(attr(lines, "status")))
  lines
}

# The lines that a function writes to the path that it is given.
written <- function(write, ...) {
  path <- tempfile()
  write(..., file = path)
  readLines(path)
}

# What another process of R prints, with this copy of the package.
in_new_process <- function(code, ...) {
  start <- sprintf("library(epistep, lib.loc = '%s')", dirname(system.file(package = "epistep")))
  system2(file.path(R.home("bin"), "Rscript"), in_file(c(start, code), ".R"), stdout = TRUE,
          stderr = TRUE, env = "R_TESTS=", ...)
}

ages <- c("young", "old")
contacts <- matrix(c(8, 3, 2, 4), 2, dimnames = list(ages, ages))
by_age <- function(given = contacts) {
  epi_parse(c(
    "time 0 to 100 days",
    "start 2024-01-01",
    'index age = "people.csv"',
    'parameter pop[age] = "people.csv"',
    'parameter C[age, age] = "contacts.csv"',
    "parameter closing = 50",
    "compartment S[a in age] = pop[a] - 1",
    "compartment I[age] = 1",
    "let beta = if(t < closing, 0.05, 0.01)",
    "infection[a in age]: S[a] -> I[a] @ beta * S[a] * sum(b in age, C[a, b] * I[b] / pop[b])",
    "recovery[a in age]: I[a] -> @ 0.2 * I[a]"
  ), tables = list("people.csv" = c(young = 600, old = 400), "contacts.csv" = given))
}
