// The coordinates in which a fit searches. In each, a step of 1 is a large but sensible change.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "epistep/fit.hpp"
#include "model/definition.hpp"

namespace epistep {

using Coordinates = std::vector<double>;

/// One unknown. A positive one is searched by its logarithm, so its size does not matter.
struct UnknownScale {
  /// Beyond so many units from the estimate, an interval counts as open.
  static constexpr double horizon = 12;

  std::string name;
  Slot slot = 0;
  double lower = 0;  ///< The bounds of its value,
  double upper = 0;
  double low = 0;  ///< and of its coordinate, which are finite.
  double high = 0;
  double guess = 0;
  double unit = 0;  ///< 0 for a logarithm.

  double value(double at) const;
  double coordinate(double value) const { return unit == 0 ? std::log(value) : value / unit; }
  double slope(double coordinate) const { return unit == 0 ? std::exp(coordinate) : unit; }
};

/// Throws InputError.
std::vector<UnknownScale> choose_scales(const Definition& model, const FitOptions& options);

}  // namespace epistep
