// The times at which a model's formulas jump or kink, and on which steps must land.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "engine/frame.hpp"
#include "graph/tape.hpp"
#include "simulation/task.hpp"

namespace epistep {

/// Expressions of time and parameters that stay constant while the roots are smooth in time. With
/// `pulses`, they also change at the edges of smooth pulses, which a long step could pass over.
Vector time_switches(Definition& model, std::span<const NodeId> roots, bool pulses);

/// Expressions of the state that stay constant while the roots are smooth in it.
Vector state_switches(Definition& model, std::span<const NodeId> roots);

/// Whether a root jumps when the state crosses some threshold.
bool jumps_with_state(const Definition& model, std::span<const NodeId> roots);

/// Finds the next change of those expressions. Runs with the same parameters share the search.
class SwitchTimes {
 public:
  SwitchTimes(const Tape& switches, const std::vector<Slot>& parameters, const Task& task)
      : switches_(switches), parameters_(parameters), task_(task) {}

  /// Infinite if there is none before the end.
  double next(double after, Lane lane);

 private:
  double search(double after, Lane lane) const;

  const Tape& switches_;
  const std::vector<Slot>& parameters_;
  const Task& task_;
  std::map<std::vector<double>, double> known_;
  std::vector<double> key_;
};

}  // namespace epistep
