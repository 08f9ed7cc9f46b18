# Fits and posteriors, as stats and posterior take them.

coef.epi_fit <- function(object, ...) vapply(object$estimates, `[[`, 0, "value")

# As for a fit, without the parameters of the noise, so that the model takes them all.
coef.epi_sample <- function(object, ...) {
  medians <- vapply(object$estimates, `[[`, 0, "median")
  medians[names(medians) %in% value_names(attr(object, "model"))]
}

vcov.epi_fit <- function(object, ...) stats::cov(epi_draws(object)[names(coef(object))])

# A value for each row of the fit's table, and a column for each series if there are several.
by_series <- function(object, values) {
  fit <- if (inherits(object, "epi_fit")) object else object$fit
  columns <- lapply(fit$series, values, fit$table)
  names(columns) <- vapply(fit$series, `[[`, "", "column")
  if (length(columns) == 1) columns[[1]] else do.call(cbind, columns)
}

fitted.epi_fit <- function(object, ...) {
  by_series(object, function(series, table) table[[paste0(series$column, "_fitted")]])
}

residuals.epi_fit <- function(object, ...) {
  by_series(object, function(series, table) table[[series$column]]) - fitted.epi_fit(object)
}

# A row for each name that `parm` asks for, which by default are those of coef().
intervals_of <- function(object, parm, choices, level, ends) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    stop_input("level: expected a number between 0 and 1")
  }
  estimated <- names(coef(object))
  if (is.null(parm)) parm <- estimated
  if (is.numeric(parm)) parm <- estimated[parm]
  for (name in setdiff(parm, choices)) {
    stop_input("'", name, "' was not estimated; ", suggestion(paste(name), choices))
  }
  tails <- c(1 - level, 1 + level) / 2
  matrix(vapply(parm, ends, c(0, 0), tails), ncol = 2, byrow = TRUE,
         dimnames = list(parm, paste(format(100 * tails, trim = TRUE, digits = 3), "%")))
}

confint.epi_fit <- function(object, parm = NULL, level = 0.95, ...) {
  if (!isTRUE(all.equal(level, 0.95))) {
    stop_input("a fit has 95 % intervals; for other levels, use epi_sample()")
  }
  all <- summary(object)
  intervals_of(object, parm, all$name, level, function(name, tails) {
    unlist(all[match(name, all$name), c("lower", "upper")])
  })
}

confint.epi_sample <- function(object, parm = NULL, level = 0.95, ...) {
  draws <- epi_draws(object, derived = TRUE)
  intervals_of(object, parm, names(draws)[-(1:3)], level, function(name, tails) {
    stats::quantile(draws[[name]], tails, na.rm = TRUE, names = FALSE)
  })
}

count_values <- function(fit) sum(vapply(fit$series, `[[`, 0, "count"))

nobs.epi_fit <- function(object, ...) count_values(object)

logLik.epi_fit <- function(object, ...) {
  # From AIC = 2 df - 2 log L, so that the noise's own parameters count.
  df <- round(object$aic / 2 + object$log_likelihood)
  structure(object$log_likelihood, df = df, nobs = count_values(object), class = "logLik")
}

logLik.epi_likelihood <- function(object, ...) {
  structure(object$log_likelihood, df = 0, nobs = count_values(object$fit), class = "logLik")
}

epi_draws <- function(x, derived = FALSE) {
  if (!inherits(x, c("epi_fit", "epi_sample"))) stop_input("x: expected a fit or a posterior")
  if (nrow(x$draws) == 0) stop_input("this fit has no draws; give it keep_draws = TRUE")
  more <- if (isTRUE(derived)) as.list(x$derived_draws)
  draws <- list2DF(c(as.list(x$draws), more[!names(more) %in% names(x$draws)]))
  draws[1:3] <- lapply(draws[1:3], as.integer)
  draws
}

as_posterior_draws <- function(x, ...) posterior::as_draws_df(epi_draws(x, derived = TRUE))

epi_log_lik <- function(x) {
  series <- needed_view(x, "pointwise", "posterior draws")
  do.call(cbind, lapply(series, function(each) {
    matrix(each$log_likelihood, ncol = length(each$time), byrow = TRUE,
           dimnames = list(NULL, paste(each$name, "at", each$time)))
  }))
}
