\name{epi_read_data}
\alias{epi_read_data}
\title{Read a Table}
\description{
  Reads a table as the commands do. It finds the delimiter, the decimal mark and the order of
  dates, and skips titles, totals and notes. Where a table can be read in two ways, it stops and asks.
}
\usage{
epi_read_data(table, ...)
}
\arguments{
  \item{table}{The path of a text file or a workbook, a data frame, a list of columns, a matrix
    with dimnames, or a named vector. Row names that are text count as a first column.}
  \item{...}{The options below, by name. Every command that takes a table takes them too.}
}
\section{Options of a table}{
  \describe{
    \item{\code{time_column}}{The column of times, where it cannot be told.}
    \item{\code{where}}{Keeps only some rows, as in \code{c(region = "North")}.}
    \item{\code{decimal}}{\code{"point"} or \code{"comma"}.}
    \item{\code{dates}}{\code{"day-first"}, \code{"month-first"} or \code{"year-first"}.}
    \item{\code{weeks}}{\code{"iso"}, or the US CDC's \code{"mmwr"}.}
    \item{\code{sheet}}{Of a workbook, in place of the first.}
    \item{\code{count_by}}{Counts the rows of a line list by \code{"day"} or \code{"week"}, and by
      any columns that follow.}
    \item{\code{keep}}{Labels of rows to keep that look like totals or notes.}
    \item{\code{wide}}{\code{TRUE} leaves dates across the header as the names of columns.}
  }
}
\value{A data frame of numbers, Dates and text. Dates that stand for the weeks or months that they
  start also have the class \code{epi_week} or \code{epi_month}, by which a fit knows that.}
\examples{
path <- tempfile(fileext = ".csv")
writeLines(c("Datum;Anzahl", "13.03.2020;1.304,5", "14.03.2020;1.510,0"), path)
epi_read_data(path)

onsets <- data.frame(onset = as.Date("2024-01-01") + c(0, 1, 1, 9, 13))
epi_read_data(onsets, count_by = "week")
}
