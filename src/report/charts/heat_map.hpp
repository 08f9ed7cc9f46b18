// A measure over a grid of two parameters, and its colours.
#pragma once

#include "epistep/figure.hpp"

namespace epistep {

/// Each cell has the mean of its runs. Along an axis with many values, a cell takes in several.
/// With `log`, the colours follow the logarithm.
Panel heat_map(const Table& runs, std::size_t measure, const std::string& label, bool log);

/// From 0 to 1, as in "#21918c".
std::string heat_colour(double share);

}  // namespace epistep
