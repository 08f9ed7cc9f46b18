#pragma once

#include <numeric>
#include <span>

namespace epistep {

/// Of the values' differences from their mean.
struct SumOfSquares {
  explicit SumOfSquares(std::span<const double> values)
      : mean(std::reduce(values.begin(), values.end()) / static_cast<double>(values.size())) {
    for (const double each : values) total += (each - mean) * (each - mean);
  }

  double mean;
  double total = 0;
};

}  // namespace epistep
