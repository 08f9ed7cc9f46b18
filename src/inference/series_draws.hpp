// New observations of one series, drawn about many predictions.
#pragma once

#include "inference/fit_problem.hpp"

namespace epistep {

/// The rows of a series, as the parts whose draws add up to them.
struct RowParts {
  RowParts(const Observations::Series& series, const std::vector<ObservationRow>& rows,
           bool sums_all);

  std::vector<double> totals(std::span<const double> of_parts) const;

  std::vector<ObservationRow> parts;
  std::vector<std::size_t> owners;
};

/// Those rows of a series, with nothing drawn.
SeriesPaths paths_of(const Observations::Series& series, const std::vector<ObservationRow>& rows);

struct SeriesDraws {
  using Values = std::vector<std::vector<double>>;  ///< By draw, then by row.

  /// Each draw gets noise of its own. With a forecast, `paths` gets the draws of its parts.
  /// If there is a `fitted`, its centres and residuals become their medians over the draws.
  Values values(const FitProblem& problem, std::size_t series, SeriesPaths& paths,
                ObservationModel::Description* fitted) const;
  /// By level, then by row.
  Values quantiles(const Values& drawn, const std::vector<double>& levels) const;
  std::vector<double> median_residuals() const;

  const ObservationModel& model;
  const Distribution& distribution;
  const RowParts& rows;
  std::function<ObservationModel::Inputs(std::size_t)> inputs;
  std::size_t count;
  Threads& threads;
};

}  // namespace epistep
