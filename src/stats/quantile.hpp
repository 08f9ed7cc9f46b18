// Quantiles of a sample, of type 7 of Hyndman and Fan. Both functions reorder the values.
#pragma once

#include <array>
#include <span>
#include <vector>

namespace epistep {

double quantile(std::span<double> values, double level);
/// The levels may be in any order. Without values, each result is NaN.
std::vector<double> quantiles(std::span<double> values, std::span<const double> levels);

/// The median, and the ends of the central 95 %.
inline constexpr std::array central_levels{0.5, 0.025, 0.975};

}  // namespace epistep
