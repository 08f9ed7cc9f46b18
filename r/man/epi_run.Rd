\name{epi_run}
\alias{epi_run}
\title{Solve a Model}
\description{Solves a model once, or repeats a stochastic run.}
\usage{
epi_run(model, parameters = NULL, ..., from = NULL, until = NULL, every = NULL,
        columns = NULL, scenario = NULL, runs = NULL, seed = NULL, threads = NULL,
        observations = FALSE, phase = NULL, progress = NULL)
}
\arguments{
  \item{model}{A model from \code{\link{epi_load}} or \code{\link{epi_parse}}, or its path or name.}
  \item{parameters}{Values in place of the parameters and initial values of the model, as in
    \code{c(beta = 1.7, "I[young]" = 5)}. In a list, a named vector or a matrix with dimnames gives a
    value for each stratum.}
  \item{...}{\link[=epistep]{Options of the solver}, such as \code{method}, \code{step} and \code{tol}.}
  \item{from, until}{The span, as times or dates, in place of that of the model.}
  \item{every}{The time between rows. It never changes the steps.}
  \item{columns}{Expressions to give in place of the states, such as \code{"I / N"} or
    \code{"incidence(infection)"}.}
  \item{scenario}{The name of a scenario of the model.}
  \item{runs}{Repeats a stochastic run so often, with a first column \code{run}.}
  \item{seed}{The same seed gives the same random numbers. The default is 0.}
  \item{threads}{Use at most so many cores. The default is all.}
  \item{observations}{Adds a drawn value for each \code{observe} line, as synthetic data.}
  \item{phase}{Two expressions. The figure is then their phase portrait.}
  \item{progress}{A function that is called now and then with the share that is done.}
}
\value{
  An \code{\link{epi_result}} with the columns \code{time}, \code{date} if the model has a start,
  and each state. \code{run$I} is one of them. Its summary has the first, last, least and largest
  value of each column; of several runs, it has the spread of the last values.
}
\examples{
run <- epi_run("boarding-school", c(beta = 1.7), every = 1)
run$I
summary(run)

chance <- epi_run("boarding-school", method = "gillespie", runs = 20, every = 1, columns = "I")
plot(chance)
}
