// The table of `sweep_quantiles`, as figures need it.
#pragma once

#include "epistep/table.hpp"

namespace epistep {

/// With one row for each time. The bands for each value of `--by` become columns of their own, such
/// as `I, v = 1_q0.5`.
Table side_by_side(const Table& bands, const std::vector<double>& levels);

/// `I` for the column `I_q0.5`.
inline std::string banded_name(const std::string& column) {
  return column.substr(0, column.rfind("_q"));
}

}  // namespace epistep
