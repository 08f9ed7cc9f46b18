\name{epi_scenarios}
\alias{epi_scenarios}
\alias{epi_sensitivity}
\title{Compare Scenarios, and Find Which Parameters Matter}
\description{
  \code{epi_scenarios} runs each \code{scenario} line of a model on the same draws and random numbers,
  and gives the differences from the baseline. \code{epi_sensitivity} gives Sobol indices and partial
  rank correlations, for parameters that each have a distribution.
}
\usage{
epi_scenarios(model, vary = NULL, ..., measures = NULL, scenario = NULL,
              baseline = NULL, samples = NULL, design = NULL, table = NULL,
              columns = NULL, parameters = NULL, from = NULL, until = NULL,
              every = NULL, runs = NULL, seed = NULL, threads = NULL, progress = NULL)
epi_sensitivity(model, vary, ..., measures = NULL, samples = NULL, design = NULL,
                parameters = NULL, from = NULL, until = NULL, scenario = NULL,
                runs = NULL, seed = NULL, threads = NULL, progress = NULL)
}
\arguments{
  \item{model}{A model from \code{\link{epi_load}} or \code{\link{epi_parse}}, or its path or name.}
  \item{vary}{What differs between runs, as a named list. An element holds values, or is text: a
    range such as \code{"1:2:11"}, or a distribution such as \code{"uniform(0.3, 0.6)"}. Several make a grid.}
  \item{...}{\link[=epistep]{Options of the solver}, and \link[=epi_read_data]{options of the table}.}
  \item{measures}{What to take of each run: \code{peak(X)}, \code{peak_time(X)}, \code{trough(X)},
    \code{trough_time(X)}, \code{final(X)}, \code{at(X, T)}, \code{first(CONDITION)} or \code{R0()}, each
    as text. Names of the vector name the results.}
  \item{samples}{How many draws to take from the distributions.}
  \item{design}{Places the draws: \code{"random"}, \code{"lhs"} or \code{"sobol"}.}
  \item{scenario}{The scenarios to compare, in place of all. For \code{epi_sensitivity}, the one to take.}
  \item{baseline}{The scenario with which the others are compared, in place of the model itself.}
  \item{table}{A run for each row of this table, such as the \code{\link{epi_draws}} of a posterior.}
  \item{columns, every}{What the figure shows over time, and the time between its points.}
  \item{parameters}{Values in place of the parameters and initial values of the model, as in
    \code{c(beta = 1.7, "I[young]" = 5)}. In a list, a named vector or a matrix with dimnames gives a
    value for each stratum.}
  \item{from, until}{The span, as times or dates, in place of that of the model.}
  \item{runs}{Repeats each point so often, under a stochastic method.}
  \item{seed}{The same seed gives the same random numbers. The default is 0.}
  \item{threads}{Use at most so many cores. The default is all.}
  \item{progress}{A function that is called now and then with the share that is done.}
}
\value{
  An \code{\link{epi_result}}, with a row for each scenario and measure, or for each measure and parameter.
}
\examples{
epi_scenarios("age-structured", list(beta = "uniform(0.03, 0.04)"), samples = 50,
              measures = c(deaths = "final(deaths)"))

plot(epi_sensitivity("boarding-school", list(beta = "uniform(1, 2)", gamma = "uniform(0.3, 0.6)"),
                     measures = "peak(I)"))
}
