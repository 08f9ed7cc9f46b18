// A series over periods of one length, such as weeks: the sum of an incidence, or a level at the
// end.
#pragma once

#include "epistep/forecasts.hpp"

namespace epistep {

struct Periods {
  /// NaN unless all rows of the period that ends then have a value.
  double observed(double end) const;
  /// Each draw, with the rows that are observed already. It is empty if none is drawn, or if the
  /// rows do not make up the period.
  std::vector<double> drawn(double end) const;
  /// The quantiles are values that were drawn, so that counts stay whole. There are none if there
  /// is no draw.
  Forecast forecast(double origin, double horizon, const std::vector<double>& levels) const;
  /// Gives the forecasts their observed values, and returns the series over the same periods.
  ObservedTarget observe(const std::vector<Forecast*>& forecasts) const;

  const SeriesPaths& paths;
  double length;
  bool is_week;
  double slack = 0.12 * paths.spacing;  ///< Months are not all of one length.

 private:
  std::vector<std::size_t> rows(double end) const;
};

/// Those of `--levels` in order, or else the hubs' 23.
std::vector<double> levels_to_score(const FitOptions& options);

}  // namespace epistep
