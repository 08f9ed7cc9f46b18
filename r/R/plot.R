# The library's figures, drawn with base graphics.

plot.epi_result <- function(x, log = FALSE, ..., columns = NULL, main = NULL, xlab = NULL,
                            ylab = NULL, xlim = NULL, ylim = NULL, col = NULL) {
  if (is.character(log) && all(log %in% c("", "y"))) log <- identical(log, "y")
  if (!is.null(columns)) x <- with_columns(x, columns)
  drawn <- if (has_only_curves(x)) curves_figure(x, log) else
    needed_view(x, "figure", "figure", log = log)
  panels <- lapply(drawn$figure$panels, function(panel) {
    panel$title <- or_else(main, panel$title)
    panel$x$label <- or_else(xlab, if (is.null(panel$x$calendar)) panel$x$label else "Date")
    panel$y$label <- or_else(ylab, panel$y$label)
    c(panel, list(xlim = xlim, ylim = ylim))
  })
  if (!is.null(col)) drawn$strokes <- lapply(drawn$strokes, recoloured, col)
  settings <- list(mar = c(3.6, 4.2, 2, 1.8), mgp = c(2.4, 0.7, 0), bty = "l", ...)
  # One panel takes its place in the user's own layout.
  if (length(panels) > 1) settings$mfrow <- layout_of(min(length(panels), 12))
  has_footnote <- kind_of(x) %in% c("scores", "backtest")
  if (has_footnote) settings$oma <- c(1.2, 0, 0, 0)
  before <- graphics::par(settings[!duplicated(names(settings), fromLast = TRUE)])
  if (length(panels) > 1) on.exit(graphics::par(before))
  # The margins of one panel stay, or else points() and lines() would not fit it.
  for (k in seq_along(panels)) draw_panel(panels[[k]], drawn$strokes[[k]])
  if (has_footnote) draw_footnote()
  invisible(x)
}

draw_footnote <- function() {
  graphics::mtext("Of forecasts that overlap, only the first is drawn", side = 1, line = 0.1,
                  outer = TRUE, adj = 0.99, cex = 0.7)
}

with_columns <- function(x, columns) {
  if (kind_of(x) != "run") stop_input("columns: only the plot of a run takes them")
  arguments <- replace(attr(x, "arguments"), "columns", list(columns))
  suppressMessages(do_command("run", attr(x, "model"), arguments), classes = "epi_note")
}

# Series that shared a colour, as a line and its band do, still share one.
recoloured <- function(strokes, col) {
  hues <- match(names(strokes), unique(names(strokes)))
  colours <- grDevices::adjustcolor(col)
  stats::setNames(strokes, colours[(hues - 1) %% length(colours) + 1])
}

layout_of <- function(count) if (count <= 3) c(count, 1) else grDevices::n2mfrow(count)

has_only_curves <- function(x) {
  inherits(x, "epi_sweep") && length(.subset2(x, "curves")$names) > 0 &&
    is.null(attr(x, "arguments")[["measures"]])
}

# At most 100 runs of a sweep that kept its curves.
curves_figure <- function(x, log) {
  time <- .subset2(x, "curves")$time
  curves <- epi_curves(x)
  shown <- unique(round(seq(1, nrow(curves[[1]]), length.out = 100)))
  panel <- function(name) {
    series <- lapply(shown, function(run) {
      list(name = "", x = time, y = curves[[name]][run, ],
           style = if (length(shown) > 10) "faint" else "line")
    })
    list(title = "", x = list(label = "Time", log = FALSE), y = list(label = name, log = log),
         series = series)
  }
  strokes <- stats::setNames(rep("none", length(shown)), rep("#0072B2", length(shown)))
  list(figure = list(panels = lapply(names(curves), panel)),
       strokes = rep(list(strokes), length(curves)))
}

# Times become days since 1970 if the axis has a calendar. What cannot be shown becomes NA.
places_on <- function(axis, values) {
  if (!is.null(axis$calendar)) values <- axis$calendar$start + values * axis$calendar$days_per_unit
  replace(values, !is.finite(values) | (axis$log & values <= 0), NA)
}

limits_of <- function(axis, values) {
  places <- places_on(axis, as.numeric(values))
  limits <- if (all(is.na(places))) c(1, 10) else range(places, na.rm = TRUE)
  own <- places_on(axis, c(or_else(axis$low, NA), or_else(axis$high, NA)))
  ifelse(is.na(own), limits, own)
}

draw_axis <- function(side, axis, limits) {
  if (length(axis$categories) > 0) {
    graphics::axis(side, seq_along(axis$categories) - 1, axis$categories, las = 1, tick = FALSE)
  } else if (!is.null(axis$calendar)) {
    dates <- pretty(as_date(limits))
    graphics::axis(side, dates, if (diff(limits) > 2000) attr(dates, "labels") else format(dates))
  } else {
    graphics::axis(side)
  }
}

draw_panel <- function(panel, strokes) {
  styles <- vapply(panel$series, `[[`, "", "style")
  gather <- function(field, series = panel$series) unlist(lapply(series, `[[`, field))
  x <- limits_of(panel$x, c(gather("x"), if ("bars" %in% styles) 0))
  y <- limits_of(panel$y, c(gather("y"), gather("upper", panel$series[styles != "cells"])))
  x <- as.numeric(or_else(panel$xlim, x))
  y <- or_else(panel$ylim, y)
  margins <- graphics::par("mar")
  if (length(panel$y$categories) > 0) margins[2] <- 1.5 + 0.55 * max(nchar(panel$y$categories))
  if ("cells" %in% styles) margins[4] <- 5.5
  graphics::par(mar = margins)
  graphics::plot.new()
  graphics::plot.window(x, y, log = paste(c("x", "y")[c(panel$x$log, panel$y$log)], collapse = ""))
  looks <- looks_of(panel$series, strokes)
  for (k in seq_along(styles)) draw_series(panel$series[[k]], panel, looks[k, ])
  draw_axis(1, panel$x, x)
  draw_axis(2, panel$y, y)
  graphics::box()
  graphics::title(main = fitted_title(panel$title), xlab = panel$x$label, ylab = panel$y$label,
                  font.main = 1, cex.main = 1)
  draw_legend(panel, looks)
}

# One that is wider than its panel takes two lines of smaller type.
fitted_title <- function(title) {
  if (!is.character(title) || length(title) != 1) return(title)
  share <- function(text) graphics::strwidth(text, "inches") / graphics::par("pin")[1]
  if (share(title) <= 1.1) return(title)
  title <- paste(strwrap(title, 0.6 * nchar(title) + 1), collapse = "\n")
  list(title, cex = min(0.85, 1.1 / share(title)))
}

looks_of <- function(series, strokes) {
  styles <- vapply(series, `[[`, "", "style")
  is_cloud <- styles == "points" & lengths(lapply(series, `[[`, "x")) > 500
  is_area <- styles %in% c("band", "bars", "cells")
  opacity <- ifelse(styles == "band", 0.2, ifelse(styles == "faint" | is_cloud, 0.35, 1))
  dashes <- c(none = "solid", "7 3" = "dashed", "2 2.5" = "dotted", "9 3 2 3" = "dotdash")
  data.frame(
    name = vapply(series, `[[`, "", "name"),
    hue = as.character(names(strokes)),
    col = as.character(Map(grDevices::adjustcolor, names(strokes), opacity)),
    lty = ifelse(is_area | styles == "points", "blank", dashes[strokes]),
    lwd = ifelse(styles == "faint", 0.8, 1.8),
    pch = ifelse(is_area, 15, ifelse(styles %in% c("points", "line and points"), 16, NA)),
    cex = ifelse(is_area, 1.8, ifelse(is_cloud, 0.4, 0.8)),
    is_band = styles == "band"
  )
}

draw_series <- function(series, panel, look) {
  x <- places_on(panel$x, series$x)
  y <- places_on(panel$y, series$y)
  if (series$style == "bars") {
    graphics::rect(0, y, x, series$upper, col = look$col, border = NA)
  } else if (series$style == "cells") {
    draw_cells(x, y, series$upper)
  } else if (series$style == "band") {
    # On a logarithmic axis, a band that reaches 0 goes to the bottom.
    if (panel$y$log) y[which(series$y <= 0)] <- 10^graphics::par("usr")[3]
    upper <- places_on(panel$y, series$upper)
    is_gap <- is.na(x + y + upper)
    for (part in split(which(!is_gap), cumsum(is_gap)[!is_gap])) {
      graphics::polygon(c(x[part], rev(x[part])), c(y[part], rev(upper[part])), col = look$col,
                        border = NA)
    }
  } else {
    graphics::lines(x, y, type = "o", col = look$col, lty = look$lty, lwd = look$lwd,
                    pch = look$pch, cex = look$cex)
  }
}

draw_cells <- function(x, y, values) {
  if (!any(is.finite(values))) return()
  colours <- grDevices::hcl.colors(64)
  limits <- range(values, finite = TRUE)
  cells <- matrix(replace(values, !is.finite(values), NA), length(x) - 1)
  graphics::image(sort(x), sort(y), cells[order(x[-1]), order(y[-1]), drop = FALSE], col = colours,
                  add = TRUE)
  graphics::legend(graphics::grconvertX(1, "npc"), graphics::grconvertY(1, "npc"),
                   format(seq(limits[2], limits[1], length.out = 5), digits = 3),
                   fill = colours[seq(64, 1, length.out = 5)], border = NA, bty = "n", cex = 0.8,
                   xpd = NA)
}

draw_legend <- function(panel, looks) {
  # An inner band lies on the outer ones, and is darker by that.
  depth <- stats::ave(as.numeric(looks$is_band), looks$hue, FUN = cumsum)
  for (k in which(looks$is_band)) {
    looks$col[k] <- grDevices::adjustcolor(looks$hue[k], 1 - 0.8^depth[k])
  }
  looks <- looks[looks$name != "", ]
  if (nrow(looks) == 0 || nrow(looks) > 42) return()
  place <- function(where, plot) {
    graphics::legend(where, looks$name, col = looks$col, lty = looks$lty, lwd = looks$lwd,
                     pch = looks$pch, pt.cex = looks$cex, cex = 0.8, bty = "n",
                     ncol = ceiling(nrow(looks) / 10), plot = plot)$rect
  }
  outline <- function(series) {
    switch(series$style,
      cells = NULL,
      band = list(x = rep(series$x, 2), y = c(series$y, series$upper)),
      bars = list(x = outer(series$x, seq(0, 1, 0.05)), y = rep((series$y + series$upper) / 2, 21)),
      points = series,
      # A straight line has only its ends.
      lapply(series[c("x", "y")], function(values) {
        if (length(values) == 2) seq(0, 1, 0.01) * diff(values) + values[1] else values
      })
    )
  }
  on_page <- function(axis, field) {
    values <- unlist(lapply(lapply(panel$series, outline), `[[`, field))
    values <- places_on(axis, as.numeric(values))
    if (axis$log) log10(values) else values
  }
  x <- on_page(panel$x, "x")
  y <- on_page(panel$y, "y")
  # It goes where it hides the fewest points.
  places <- c("topright", "topleft", "right", "left", "bottomright", "bottomleft", "top", "bottom")
  hidden <- vapply(places, function(where) {
    box <- place(where, FALSE)
    sum(x >= box$left & x <= box$left + box$w & y <= box$top & y >= box$top - box$h, na.rm = TRUE)
  }, 0)
  place(names(which.min(hidden)), TRUE)
}
