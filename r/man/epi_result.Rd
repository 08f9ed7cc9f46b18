\name{epi_result}
\alias{epi_result}
\alias{print.epi_result}
\alias{summary.epi_result}
\alias{plot.epi_result}
\alias{as.data.frame.epi_result}
\alias{as.matrix.epi_result}
\alias{$.epi_result}
\alias{[[.epi_result}
\alias{epi_report}
\alias{epi_svg}
\alias{epi_write_csv}
\alias{epi_save}
\title{The Results of Commands}
\description{
  A result is a list, whose fields have the names of the keys of the command's \option{--json}. For
  a run or a sweep, \code{$} gives a column, and \code{[}, \code{head}, \code{nrow}, \code{subset} and
  \code{with} work as on a data frame. Changing or adding a column gives a plain data frame.
  \code{as.data.frame} gives the command's table, and
  \code{as.matrix} its columns of numbers. \code{summary} gives a short data frame, which the page of
  each command describes. \code{\link{saveRDS}} keeps a result whole, with its model and data.

  \code{epi_report} writes one HTML page to share, \code{epi_svg} the figure, and \code{epi_write_csv}
  the table with all its digits. \code{epi_save} writes the model of a fit or a posterior, with the
  fitted values in it. A file appears whole or not at all.
}
\usage{
\method{print}{epi_result}(x, n = 20, ...)
\method{plot}{epi_result}(x, log = FALSE, ..., columns = NULL, main = NULL, xlab = NULL,
     ylab = NULL, xlim = NULL, ylim = NULL, col = NULL)

epi_report(x, file, log = FALSE)
epi_svg(x, file, log = FALSE)
epi_write_csv(x, file)
epi_save(x, file)
}
\arguments{
  \item{x}{The result of a command.}
  \item{n}{The most rows to print.}
  \item{log}{\code{TRUE} gives the values a logarithmic scale.}
  \item{columns}{What to draw of a run, as for \code{\link{epi_run}}, which is called again.}
  \item{main, xlab, ylab, xlim, ylim, col}{As for \code{\link{plot.default}}. They apply to each panel.}
  \item{file}{A path.}
  \item{...}{For \code{plot}, graphical parameters such as \code{mfrow}. For \code{print}, the
    arguments of that for a data frame.}
}
\details{
  If the model has a \code{start} line, the axis of time is one of Dates, so give those to
  \code{\link{points}} and \code{\link{lines}}.
}
\value{The functions that write a file give its path, invisibly.}
\examples{
run <- epi_run("boarding-school", every = 1)
head(run)
plot(run)
points(run$date, run$I)
epi_report(run, tempfile(fileext = ".html"))
}
