\name{epi_sample}
\alias{epi_sample}
\alias{epi_draws}
\alias{epi_log_lik}
\alias{coef.epi_sample}
\alias{confint.epi_sample}
\title{Draw from the Posterior}
\description{
  Samples the posterior by Hamiltonian Monte Carlo, or by particle MCMC under a stochastic method.
  Priors stand in the model, as in \code{parameter beta = 1 ~ lognormal(0, 1)}.
}
\usage{
epi_sample(model, data, ..., draws = NULL, chains = NULL, warmup = NULL,
           prior_only = FALSE)
epi_draws(x, derived = FALSE)
epi_log_lik(x)
}
\arguments{
  \item{model, data}{As for \code{\link{epi_fit}}.}
  \item{...}{The other arguments of \code{\link{epi_fit}}.}
  \item{draws}{How many to keep, of all chains together. The default is 4000.}
  \item{chains}{The default is 16. Each core runs eight at once.}
  \item{warmup}{The transitions of each chain before its draws. The default is 200.}
  \item{prior_only}{\code{TRUE} draws from the priors, to see what they imply for the data.}
  \item{x}{The result of \code{epi_sample}. \code{epi_draws} also takes a fit.}
  \item{derived}{\code{TRUE} adds the derived quantities that are one number.}
}
\value{
  An \code{\link{epi_result}} with the fields \code{converged}, \code{divergences} and \code{estimates},
  among others. Its summary has the mean, quantiles, effective sample sizes and R-hat of each
  quantity. \code{coef} gives the medians, and \code{confint} central credible intervals. Its data
  frame has the observed values, the medians and the bands.

  \code{epi_draws} gives a data frame with \code{.chain}, \code{.iteration}, \code{.draw} and each
  unknown, which \code{\link{epi_sweep}} and \code{\link{epi_scenarios}} take as their \code{table}.
  The functions of the \pkg{posterior} package take the result itself.

  \code{epi_log_lik} gives the log-likelihood of each value at each draw, as the matrix of draws by
  values that the \pkg{loo} package takes.
}
\examples{
in_bed <- c(3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4)
flu <- data.frame(day = 1:14, in_bed)
posterior <- epi_sample("boarding-school", flu, observe = c(in_bed = "I"),
                        estimate = c("beta", "gamma"), noise = "negbin")
summary(posterior)
summary(epi_sweep("boarding-school", table = epi_draws(posterior), measures = "peak(I)"))

if (requireNamespace("posterior", quietly = TRUE)) posterior::summarise_draws(posterior)
}
