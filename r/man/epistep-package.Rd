\name{epistep-package}
\alias{epistep-package}
\alias{epistep}
\title{Simulate, Analyse and Fit Compartmental Epidemic Models}
\description{
  A model is a text of compartments and flows. Read one with \code{\link{epi_load}} or
  \code{\link{epi_parse}}, and give it to a command such as \code{\link{epi_run}} or
  \code{\link{epi_fit}}. Each gives the same numbers as the \command{epistep} command of that name,
  whose manual describes the model language and the methods.
}
\section{Arguments}{
  An argument that is \code{NULL} takes epistep's default. Where a command takes a model, a path or
  the name of a built-in model does too. If the model has a \code{start} line, any time may be a
  \code{\link{Date}}, or text such as \code{"2020-03-01"}.

  Random numbers come from the argument \code{seed}, which is 0 by default.
  \code{\link{set.seed}} has no effect on them, and nor has the number of threads.
}
\section{Options of the solver}{
  The commands that solve a model take these by name, in their \code{...}:
  \describe{
    \item{\code{method}}{By default \code{"auto"}, or \code{"nsfd"} with a \code{step}.
      \code{\link{epi_methods}} lists the deterministic ones. The stochastic ones are
      \code{"gillespie"} and \code{"binomial"}.}
    \item{\code{step}}{Take fixed steps of this length.}
    \item{\code{tol}, \code{atol}}{The relative tolerance of each adaptive step, and the absolute
      one of \code{"dopri5"}, \code{"dop853"} and \code{"rodas5p"}.}
    \item{\code{phi}, \code{damping}, \code{corrections}, \code{correction_tol}, \code{theta},
      \code{theta_hat}, \code{order}}{The options of single schemes.}
    \item{\code{engine}}{\code{"auto"}, \code{"jit"} or \code{"interpreter"}.}
  }
}
\section{Conditions}{
  A fault in a model, an argument or a table is an error of the class \code{epi_input_error}. Work
  that could not be finished is an \code{epi_computation_error}. Both are an \code{epi_error}.
  Warnings have the class \code{epi_warning}. Notes on what was assumed, such as how a table was
  read, are messages of the class \code{epi_note}.

  A long call can be interrupted. Its argument \code{progress} takes a function, which is called
  now and then with the share of the work that is done.
}
\examples{
run <- epi_run("boarding-school", c(beta = 1.7), every = 1)
plot(run)

tryCatch(epi_run("boarding-school", c(bta = 1.7)), epi_input_error = conditionMessage)
}
