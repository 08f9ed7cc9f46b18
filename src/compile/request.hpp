// What a caller wants compiled.
#pragma once

#include <string>
#include <vector>

#include "epistep/solver.hpp"
#include "graph/graph.hpp"

namespace epistep {

struct Request {
  Solver solver;
  std::vector<std::string> columns;
  std::vector<std::string> measures;
  bool single = true;          ///< One run, in a frame of one lane.
  std::vector<Slot> varied;    ///< What differs between lanes.
  double total_steps = 0;      ///< Of all runs; an estimate, for the choice of engine.
  bool is_narrow = false;      ///< Few runs are solved at a time.
  bool has_inner_rows = true;  ///< There may be rows between the first and the last.
  /// The columns are followed by their derivatives by each of these.
  std::vector<Slot> unknowns{};
  std::vector<Slot> given{};  ///< With unknowns: all slots whose formulas are overridden, in order.
  /// The caller reads or sets states. Otherwise those that no output needs may be left behind.
  bool exposes_state = false;

  /// Equal requests share what was compiled.
  bool operator==(const Request&) const = default;
};

}  // namespace epistep
