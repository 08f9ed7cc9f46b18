\name{epi_load}
\alias{epi_load}
\alias{epi_parse}
\alias{epi_models}
\alias{epi_methods}
\alias{print.epi_model}
\title{Read a Model}
\description{
  \code{epi_load} reads a model file, and \code{epi_parse} makes a model of its text. Both take the
  model language and SBML. \code{epi_models} lists the built-in models, and \code{epi_methods} the
  deterministic methods with their guarantees.
}
\usage{
epi_load(model, tables = NULL)
epi_parse(text, name = "model", folder = "", tables = NULL)
epi_models()
epi_methods()
}
\arguments{
  \item{model}{A path, or the name of a built-in model.}
  \item{text}{The model, as one string or as its lines.}
  \item{name}{What messages and titles call it.}
  \item{folder}{Where the paths in the text start.}
  \item{tables}{A list of tables to use in place of files that the model names, under the names of
    those files. Each is a data frame, a matrix with dimnames or a named vector.}
}
\value{
  A model is a list of the class \code{epi_model}, with its \code{name}, \code{text},
  \code{time_unit}, \code{states}, \code{parameters}, \code{initial_values}, \code{scenarios} and
  \code{notes}. They are for reading: to use other values, give \code{parameters} to a command. The
  \code{text} of an SBML model is its translation into the model language.

  \code{\link{saveRDS}} keeps a model with all the tables that it has read.
}
\examples{
ages <- c("young", "old")
model <- epi_parse('
  time 0 to 100 days
  index age = "people.csv"
  parameter pop[age] = "people.csv"
  parameter C[age, age] = "contacts.csv"
  compartment S[a in age] = pop[a] - 1
  compartment I[age] = 1
  infection[a in age]: S[a] -> I[a] @ 0.05 * S[a] * sum(b in age, C[a, b] * I[b] / pop[b])
  recovery[a in age]: I[a] -> @ 0.2 * I[a]
', tables = list(
  "people.csv" = c(young = 600, old = 400),
  "contacts.csv" = matrix(c(8, 3, 2, 4), 2, dimnames = list(ages, ages))
))
model$parameters
epi_models()
}
