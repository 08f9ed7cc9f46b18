\name{epi_score}
\alias{epi_score}
\alias{epi_backtest}
\alias{epi_hub}
\title{Score Forecasts}
\description{
  \code{epi_hub} gives a forecast as a hubverse table. \code{epi_score} scores such a table against
  data, by the weighted interval score and the coverage of its intervals. \code{epi_backtest} samples
  the posterior at past origins, and scores its forecasts beside one of no change.
}
\usage{
epi_hub(x, columns = NULL, series = NULL, samples = NULL)
epi_score(forecasts, data, ..., observed = NULL, target = NULL, sum_over = NULL)
epi_backtest(model, data, origins, ..., known = NULL, draws = NULL, chains = NULL,
             warmup = NULL)
}
\arguments{
  \item{x}{A fit or a posterior with a forecast, or a back-test. Its model needs a \code{start} line.}
  \item{columns}{Further columns, as in \code{c(location = "US")}. One may be the \code{target} or the
    \code{reference_date}.}
  \item{series}{Only these series.}
  \item{samples}{Adds so many sample paths.}
  \item{forecasts}{A hubverse table of quantiles or samples, or its path.}
  \item{data}{The observations, as any \link[=epi_read_data]{table}.}
  \item{...}{\link[=epi_read_data]{Options of the table} of data. \code{epi_backtest} also takes the
    arguments of \code{\link{epi_fit}}, and its \code{forecast} counts from each origin.}
  \item{observed}{The column of the data, or \code{"diff(COLUMN)"} for a running total.}
  \item{target}{Scores only this target.}
  \item{sum_over}{Adds up the data over so many days, to the date of each target.}
  \item{model}{A model from \code{\link{epi_load}} or \code{\link{epi_parse}}, or its path or name.}
  \item{origins}{The times or dates from which to forecast.}
  \item{known}{The series of the model that are known in advance, such as holidays.}
  \item{draws, chains, warmup}{As for \code{\link{epi_sample}}.}
}
\value{
  \code{epi_hub} gives a data frame. The others give an \code{\link{epi_result}} with a row for each
  forecast, whose summary has the mean scores by horizon, and by target if there are several.
}
\examples{
forecasts <- data.frame(target_end_date = as.Date("2024-01-13"), horizon = 1,
                        output_type = "quantile", output_type_id = c(0.25, 0.5, 0.75),
                        value = c(80, 100, 130))
cases <- data.frame(date = as.Date(c("2024-01-06", "2024-01-13")), cases = c(90, 120))
epi_score(forecasts, cases, observed = "cases")

in_bed <- c(3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4)
flu <- data.frame(day = 1:14, in_bed)
summary(epi_backtest("boarding-school", flu, origins = 8:9, observe = c(in_bed = "I"),
                     estimate = c("beta", "gamma"), noise = "poisson"))
}
