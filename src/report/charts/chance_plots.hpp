// The parts of figures that show chance.
#pragma once

#include "epistep/plots.hpp"

namespace epistep {

/// The bands of repeated runs, and the sweep that gives them.
struct RepeatedRuns {
  RepeatedRuns(const Model& model, const RunOptions& of_runs);

  std::vector<double> levels{0.05, 0.25, 0.5, 0.75, 0.95};
  SweepOptions options;
  RunResult bands;
};

/// Each of some runs as a faint line, for the columns of that name, in the colours of their places.
void add_paths(const Table& paths, const std::vector<std::string>& names, Panel& panel);

/// NaN is left out, and the title says how often. `log` is for the shares of runs.
Panel histogram(const std::vector<double>& values, const std::string& label, bool log);

/// The mean of the values at each x.
Series mean_line(const std::vector<double>& x, const std::vector<double>& y);

/// For each condition, its share with the interval along the last name of the grid.
std::vector<Panel> share_panels(const std::vector<Share>& shares);

}  // namespace epistep
