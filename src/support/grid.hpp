// Evenly spaced numbers that are the decimals a person would write: 0.3, not 0.30000000000000004.
#pragma once

#include <cstddef>

namespace epistep {

class Grid {
 public:
  Grid() = default;
  static Grid with_spacing(double first, double spacing);
  static Grid between(double first, double last, std::size_t intervals);

  double operator[](std::size_t k) const {
    return (first_ + static_cast<double>(k) * spacing_) / divisor_;
  }

 private:
  Grid(double first, double spacing, double divisor)
      : first_(first), spacing_(spacing), divisor_(divisor) {}

  // Whole numbers where possible, so that the division is the only rounding.
  double first_ = 0;
  double spacing_ = 1;
  double divisor_ = 1;
};

/// The least of 1, 2 or 5 times a power of ten that is at least `least`.
double round_spacing(double least);

}  // namespace epistep
