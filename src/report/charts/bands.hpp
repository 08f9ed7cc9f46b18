// The table of `sweep_quantiles`, as figures need it.
#pragma once

#include "epistep/table.hpp"

namespace epistep {

/// With one row for each time. The bands for each value of `--by` become columns of their own, such
/// as `I, v = 1_q0.5`.
Table side_by_side(const Table& bands, const std::vector<double>& levels);

}  // namespace epistep
