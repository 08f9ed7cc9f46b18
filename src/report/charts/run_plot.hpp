// What the figure of a run shares with its page.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "epistep/figure.hpp"
#include "epistep/run.hpp"

namespace epistep {

/// For an axis that shows these columns, such as "Population".
std::string size_label(const Model& model, const std::vector<std::string>& columns);

/// Options that solve again with far more rows, if the rows were the default of an adaptive method
/// and so may have missed a sharp peak.
std::optional<RunOptions> with_finer_rows(const RunOptions& options, std::size_t columns,
                                          double span);

/// The run in the plane of `options.phase`, with the equilibria; and the nullclines, if the model
/// moves in that plane alone.
Figure plot_phase(const Model& model, const RunOptions& options, bool log);

}  // namespace epistep
