// The times at which a model's formulas jump or kink, and on which steps must land.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "compile/plan.hpp"
#include "engine/frame.hpp"
#include "graph/tape.hpp"
#include "integrate/task.hpp"

namespace epistep {

/// Finds the next change of the `time_switches`. Runs with the same parameters share the search.
class DiscontinuityTimes {
 public:
  DiscontinuityTimes(const Tape& switches, const std::vector<Slot>& parameters, const Task& task)
      : switches_(switches), parameters_(parameters), task_(task) {}

  /// Infinite if there is none before the end.
  double next(double after, Lane lane);
  /// Gives the next after t, and has the lane's formulas see only the times between the two.
  double pass(double t, Lane lane, const Layout& slots);

 private:
  double search(double after, Lane lane);

  const Tape& switches_;
  const std::vector<Slot>& parameters_;
  const Task& task_;
  std::map<std::vector<double>, double> known_;
  std::vector<double> key_;
  double gap_ = 0;  ///< From the start of the last search to what it found.
};

}  // namespace epistep
