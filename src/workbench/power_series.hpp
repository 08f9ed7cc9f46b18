// Truncated Laurent series in the step h, as values for a `Tape`.
#pragma once

#include <array>
#include <cstddef>

#include "graph/operation.hpp"

namespace epistep {

struct PowerSeries {
  static constexpr int length = 14;

  explicit PowerSeries(double constant = 0, double slope = 0);

  /// Of h to that power.
  double coefficient(int power) const;
  /// From 0 to h.
  PowerSeries integral() const;
  /// Drops leading zeros.
  PowerSeries& normalise();

  int lowest = 0;  ///< The power of the first term.
  std::array<double, length> terms{};
};

/// Comparisons are as for a small positive h. NaN where the series is not known.
PowerSeries apply(Op op, const PowerSeries& a, const PowerSeries& b, const PowerSeries& c);

}  // namespace epistep
