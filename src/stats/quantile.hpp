#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace epistep {

/// Type 7 of Hyndman and Fan. It reorders the values.
inline double quantile(std::vector<double>& values, double level) {
  const double place = level * static_cast<double>(values.size() - 1);
  const auto below = values.begin() + static_cast<std::ptrdiff_t>(place);
  std::ranges::nth_element(values, below);
  const double share = place - std::floor(place);
  return share == 0 ? *below : std::lerp(*below, *std::min_element(below + 1, values.end()), share);
}

}  // namespace epistep
