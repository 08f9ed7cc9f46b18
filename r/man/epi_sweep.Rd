\name{epi_sweep}
\alias{epi_sweep}
\alias{epi_curves}
\alias{epi_shares}
\title{Solve a Model Many Times}
\description{
  Solves a model for many values of its parameters, side by side and on every core. It gives
  measures of each run, bands over time, or every curve. This is much faster than a loop over
  \code{\link{epi_run}}.
}
\usage{
epi_sweep(model, vary = NULL, ..., measures = NULL, samples = NULL, design = NULL,
          table = NULL, quantiles = NULL, by = NULL, columns = NULL, parameters = NULL,
          from = NULL, until = NULL, every = NULL, scenario = NULL, runs = NULL,
          seed = NULL, shard = NULL, threads = NULL, progress = NULL)
epi_curves(x)
epi_shares(x)
}
\arguments{
  \item{model}{A model from \code{\link{epi_load}} or \code{\link{epi_parse}}, or its path or name.}
  \item{vary}{What differs between runs, as a named list. An element holds values, or is text: a
    range such as \code{"1:2:11"}, or a distribution such as \code{"uniform(0.3, 0.6)"}. Several make a grid.
    A data frame is taken by rows, as \code{table} is.}
  \item{...}{\link[=epistep]{Options of the solver}, and \link[=epi_read_data]{options of the table}.}
  \item{measures}{What to take of each run: \code{peak(X)}, \code{peak_time(X)}, \code{trough(X)},
    \code{trough_time(X)}, \code{final(X)}, \code{at(X, T)}, \code{first(CONDITION)} or \code{R0()}, each
    as text. Names of the vector name the results.}
  \item{samples}{How many draws to take from the distributions.}
  \item{design}{Places the draws: \code{"random"}, \code{"lhs"} or \code{"sobol"}.}
  \item{table}{A run for each row of this table, which has a column for each parameter. It may be
    a posterior, or its draws.}
  \item{quantiles}{Levels such as \code{c(0.05, 0.5, 0.95)}, for bands over time in place of measures.}
  \item{by}{With \code{quantiles}: a varied name, whose values each get bands of their own.}
  \item{columns}{The expressions of which to take bands. Without \code{quantiles}, their curves are kept.}
  \item{parameters}{Values in place of the parameters and initial values of the model, as in
    \code{c(beta = 1.7, "I[young]" = 5)}. In a list, a named vector or a matrix with dimnames gives a
    value for each stratum.}
  \item{from, until}{The span, as times or dates, in place of that of the model.}
  \item{every}{The time between the points of bands and curves.}
  \item{scenario}{The name of a scenario of the model.}
  \item{runs}{Repeats each point so often, under a stochastic method.}
  \item{shard}{\code{c(K, N)} does only share K of N of the runs.}
  \item{seed}{The same seed gives the same random numbers. The default is 0.}
  \item{threads}{Use at most so many cores. The default is all.}
  \item{progress}{A function that is called now and then with the share that is done.}
  \item{x}{The result of \code{epi_sweep}.}
}
\value{
  An \code{\link{epi_result}} with a row for each run: \code{run}, the varied values, the measures and
  \code{status}. A run that failed has \code{NA} for its measures, and the reason as its status.
  With \code{quantiles} it has a row for each time, and columns such as \code{I_q0.05}.

  \code{epi_curves} gives a matrix of runs by times for each of the \code{columns}.
  \code{epi_shares} tells how often each condition among the measures came true, with a 95\% interval.
}
\examples{
peaks <- epi_sweep("boarding-school", list(beta = seq(1, 2, 0.25)), measures = c(top = "peak(I)"))
as.data.frame(peaks)

vary <- list(gamma = "uniform(0.3, 0.6)")
plot(epi_sweep("boarding-school", vary, samples = 500, columns = "I", quantiles = c(0.05, 0.5, 0.95)))
dim(epi_curves(epi_sweep("boarding-school", vary, samples = 50, columns = "I", every = 1))$I)

epi_shares(epi_sweep("boarding-school", method = "gillespie", runs = 1000, measures = "final(R > 100)"))
}
