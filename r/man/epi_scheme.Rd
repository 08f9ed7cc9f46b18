\name{epi_scheme}
\alias{epi_scheme}
\alias{epi_compare}
\title{Print, Judge and Compare Schemes}
\description{
  \code{epi_scheme} gives the recurrence that a method makes of a model, and judges its consistency,
  positivity, conservation and stability. \code{epi_compare} sets methods and steps side by side,
  against an accurate solution.
}
\usage{
epi_scheme(model, parameters = NULL, ..., format = c("text", "latex", "python", "r",
           "matlab", "c"))
epi_compare(model, ..., methods = NULL, steps = NULL, tols = NULL, columns = NULL,
            parameters = NULL, from = NULL, until = NULL, progress = NULL)
}
\arguments{
  \item{model}{A model from \code{\link{epi_load}} or \code{\link{epi_parse}}, or its path or name.}
  \item{parameters}{Values in place of the parameters and initial values of the model, as in
    \code{c(beta = 1.7, "I[young]" = 5)}. In a list, a named vector or a matrix with dimnames gives a
    value for each stratum.}
  \item{...}{\link[=epistep]{Options of the solver}. For \code{epi_scheme}, the default \code{method} is
    the model's own scheme, or else \code{"nsfd"}.}
  \item{format}{Any but \code{"text"} gives the scheme as one string in that language.}
  \item{methods}{The methods to try.}
  \item{steps, tols}{The fixed steps, and the tolerances of adaptive methods, to try each with.}
  \item{columns}{What to compare, in place of every compartment.}
  \item{from, until}{The span, as times or dates, in place of that of the model.}
  \item{progress}{A function that is called now and then with the share that is done.}
}
\value{An \code{\link{epi_result}}, with a row for each property or for each trial.}
\examples{
epi_scheme("boarding-school")
cat(epi_scheme("boarding-school", format = "r"))

epi_compare("boarding-school", methods = c("nsfd", "rk4"), steps = c(0.5, 0.1))
}
