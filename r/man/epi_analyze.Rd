\name{epi_analyze}
\alias{epi_analyze}
\alias{epi_check}
\title{Find R0, Equilibria and Bifurcations}
\description{
  \code{epi_analyze} finds the basic reproduction number, the equilibria and their stability.
  \code{epi_check} gives the equations of a model, the totals that it conserves, and warnings.
}
\usage{
epi_analyze(model, parameters = NULL, ..., threshold = NULL, infected = NULL,
            vary = NULL, scenario = NULL, progress = NULL)
epi_check(model, parameters = NULL, format = c("text", "latex"))
}
\arguments{
  \item{model}{A model from \code{\link{epi_load}} or \code{\link{epi_parse}}, or its path or name.}
  \item{parameters}{Values in place of the parameters and initial values of the model, as in
    \code{c(beta = 1.7, "I[young]" = 5)}. In a list, a named vector or a matrix with dimnames gives a
    value for each stratum.}
  \item{...}{With \code{method} or \code{step}, that scheme is analysed too. See the
    \link[=epistep]{options of the solver}.}
  \item{threshold}{A parameter, for which to find the value at which R0 is 1.}
  \item{infected}{The infected compartments, in place of those that are inferred.}
  \item{vary}{A list with the values of one parameter, along which to follow the equilibria. Two
    parameters give a map of stability.}
  \item{scenario}{The name of a scenario of the model.}
  \item{progress}{A function that is called now and then with the share that is done.}
  \item{format}{\code{"latex"} gives the equations, the Jacobian and R0 as one string of LaTeX.}
}
\value{
  An \code{\link{epi_result}}. An analysis has fields such as \code{r0}, \code{growth_rate},
  \code{elasticities} and \code{equilibria}, and as a data frame a row for each equilibrium. With
  \code{vary}, it has those rows for each value, and its summary lists the bifurcations.
}
\examples{
analysis <- epi_analyze("measles", threshold = "beta")
analysis$r0
as.data.frame(analysis)

plot(epi_analyze("delayed-sir", vary = list(tau = seq(0, 30, 3))))
epi_check("boarding-school")
}
