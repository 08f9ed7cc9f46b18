// The coordinate in which an optimiser or sampler moves one unknown. A step of 1 in it is a large
// but sensible change. A positive unknown goes by its logarithm, so its size does not matter.
#pragma once

#include <algorithm>
#include <cmath>

namespace epistep {

struct Transform {
  /// Beyond so many units from the estimate, an interval counts as open.
  static constexpr double horizon = 12;

  double lower = 0;  ///< The bounds of its value,
  double upper = 0;
  double low = 0;  ///< and of its coordinate, which are finite.
  double high = 0;
  double guess = 0;  ///< The coordinate of the first guess.
  double unit = 0;   ///< 0 for a logarithm.

  /// For a guess that is positive, unless `lower` is negative.
  static Transform between(double lower, double upper, double guess);

  double value(double at) const;
  double coordinate(double value) const { return unit == 0 ? std::log(value) : value / unit; }
  double slope(double coordinate) const { return unit == 0 ? std::exp(coordinate) : unit; }
  double nearest(double at) const { return std::clamp(at, low, high); }
};

}  // namespace epistep
