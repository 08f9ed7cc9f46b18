\name{epi_fit}
\alias{epi_fit}
\alias{epi_likelihood}
\alias{coef.epi_fit}
\alias{confint.epi_fit}
\alias{logLik.epi_fit}
\alias{nobs.epi_fit}
\alias{logLik.epi_likelihood}
\title{Fit a Model to Data}
\description{
  \code{epi_fit} estimates parameters by maximum likelihood, with profile-likelihood intervals, and
  forecasts. With priors in the model it finds the posterior's mode. Under a stochastic method it uses
  iterated filtering. \code{epi_likelihood} gives the log-likelihood at the model's own values, by
  particle filters if the method is stochastic.
}
\usage{
epi_fit(model, data, ..., observe = NULL, estimate = NULL, noise = NULL, fix = NULL,
        parameters = NULL, from = NULL, since = NULL, until = NULL, counted_over = NULL,
        dated = NULL, by = NULL, replicates = NULL, negatives = NULL, incomplete = NULL,
        forecast = NULL, every = NULL, sum_over = NULL, levels = NULL, derive = NULL,
        intervals = NULL, priors = NULL, keep_draws = NULL, starts = NULL,
        particles = NULL, seed = NULL, threads = NULL, progress = NULL)
epi_likelihood(model, data, ..., runs = NULL)
}
\arguments{
  \item{model}{A model from \code{\link{epi_load}} or \code{\link{epi_parse}}, or its path or name.}
  \item{data}{A data frame, a path, or any other \link[=epi_read_data]{table}, with a column of times or dates.}
  \item{...}{\link[=epistep]{Options of the solver}, and \link[=epi_read_data]{options of the table}.
    \code{epi_likelihood} also takes the arguments of \code{epi_fit} that do not concern estimates.}
  \item{observe}{What each column measures, as in \code{c(cases = "rho * incidence(infection)")}, in
    place of the \code{observe} lines of the model.}
  \item{estimate}{The names of the unknowns. In a list they may have bounds, as in
    \code{list(beta = c(1, 3), "gamma")}. Whatever has a prior is unknown too.}
  \item{noise}{\code{"normal"} (the default), \code{"poisson"}, \code{"negbin"} or \code{"lognormal"};
    or one of these for each series.}
  \item{fix}{Names that keep their values, though they have a prior.}
  \item{parameters}{Values in place of the parameters and initial values of the model, as in
    \code{c(beta = 1.7, "I[young]" = 5)}. In a list, a named vector or a matrix with dimnames gives a
    value for each stratum.}
  \item{from}{The time or date at which the model starts.}
  \item{since, until}{The rows before and after these times or dates are left out.}
  \item{counted_over}{How long each row counts, if not up to the next.}
  \item{dated}{Whether the time of a row is the \code{"start"} or the \code{"end"} of its interval.}
  \item{by}{The column with the labels of an index, as in \code{c(age = "age_group")}, where it cannot be told.}
  \item{replicates}{\code{TRUE} takes rows at one time as repeated measurements.}
  \item{negatives}{What becomes of a negative count: \code{"drop"}, \code{"merge"} or \code{"stop"}.}
  \item{incomplete}{How many of the last rows to leave out, or the share of each that is reported so far.}
  \item{forecast}{The time or date up to which to forecast. Text such as \code{"+14"} counts from the last row.}
  \item{every}{The spacing of the forecast, if not that of the data.}
  \item{sum_over}{Forecasts the totals over intervals of this length.}
  \item{levels}{The quantiles of the bands, or \code{"hub"} for the 23 that forecast hubs ask for.}
  \item{derive}{Further quantities with their intervals, as in \code{c(Rt = "Rt()", top = "peak(I)")}.}
  \item{intervals}{\code{FALSE} skips the intervals and R0.}
  \item{priors}{\code{FALSE} estimates what has a prior by its likelihood alone.}
  \item{keep_draws}{\code{TRUE} keeps the draws that the bands are made of, for \code{\link{epi_draws}}.}
  \item{starts}{Searches from so many starts. The default is 32.}
  \item{particles}{Of the filter of a stochastic method. By default it chooses.}
  \item{seed}{The same seed gives the same random numbers. The default is 0.}
  \item{threads}{Use at most so many cores. The default is all.}
  \item{progress}{A function that is called now and then with the share that is done.}
  \item{runs}{How many independent filters give the Monte Carlo error. The default is 10.}
}
\value{
  An \code{\link{epi_result}} with the fields \code{converged}, \code{log_likelihood}, \code{aic} and
  \code{estimates}, among others. Its data frame has the observed and fitted values and any forecast.
  Its summary has each estimate with its 95\% interval, then the parameters of the noise, R0 and what
  was derived. \code{coef}, \code{confint}, \code{logLik}, \code{nobs} and \code{AIC} work on a fit.
  \code{fitted} and \code{residuals}, which are observed less fitted values, have a value for each row
  of the data frame. \code{vcov} is the covariance of the draws, so it needs \code{keep_draws}.
}
\examples{
in_bed <- c(3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4)
flu <- data.frame(day = 1:14, in_bed)
fit <- epi_fit("boarding-school", flu, observe = c(in_bed = "I"), estimate = c("beta", "gamma"),
               noise = "negbin", forecast = "+4")
fit
confint(fit)
plot(fit)

logLik(epi_likelihood("boarding-school", flu, observe = c(in_bed = "I"), noise = "poisson",
                      parameters = coef(fit), method = "binomial", step = 0.1))
}
