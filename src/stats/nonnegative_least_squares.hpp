#pragma once

#include <vector>

namespace epistep {

/// The x >= 0 that minimises |A x - b|, by the active sets of Lawson and Hanson (1974, chapter 23).
/// A is given by its columns.
std::vector<double> nonnegative_least_squares(const std::vector<std::vector<double>>& columns,
                                              const std::vector<double>& b);

}  // namespace epistep
