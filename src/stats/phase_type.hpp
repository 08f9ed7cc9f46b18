// A distributed delay as the time to pass through exponential stages: a phase-type distribution.
// Stages are ordinary compartments, so every method keeps them positive and conserves their total.
#pragma once

#include <vector>

#include "stats/distribution.hpp"

namespace epistep {

/// Its numbers are expressions, of type Expr, or their values.
template <class Number>
struct PhaseStages {
  /// From a stage to a later one, or out if `to` is `size()`.
  struct Move {
    std::size_t from;
    std::size_t to;
    Number rate;
  };

  /// The share that starts in each stage, and last the share that has no delay at all.
  std::vector<Number> entry;
  std::vector<Move> moves;  ///< In the order of `from`.

  std::size_t size() const { return entry.size() - 1; }
};

struct PhaseType : PhaseStages<Expr> {
  /// The coefficients of variation for which it stands for the distribution.
  double least_cv = 0;
  double most_cv = 0;
};

/// The narrowest delay that stages can give.
constexpr double narrowest_delay = 0.05;

/// The coefficients of variation that a delay may have.
struct SpreadRange {
  double least;
  double most;
};

/// A range for a coefficient that is `cv` now, and may change by an unknown amount.
SpreadRange range_about(const Distribution& distribution, double cv);

/// Stages with the mean of a distribution that can be a delay. A wider range takes more of them.
/// Beyond the range, they keep the mean, and have the spread at its end.
PhaseType phase_type(const Distribution& distribution, const Vector& arguments, SpreadRange range);

/// The largest difference between the distribution functions, at 99 percentiles.
double delay_error(const PhaseStages<double>& stages, const Distribution& distribution,
                   Distribution::Arguments arguments);

/// For each time, which must increase: the chance of having left by then, from each stage and last
/// from none.
std::vector<std::vector<double>> chances_of_exit(const PhaseStages<double>& stages,
                                                 const std::vector<double>& times);

}  // namespace epistep
