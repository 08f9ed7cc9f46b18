// Which parts of a model depend on one unknown of a fit, and whether its sensitivities can be
// exact.
#pragma once

#include <vector>

#include "epistep/solver.hpp"
#include "model/definition.hpp"

namespace epistep {

class ParameterDependence {
 public:
  /// The `given` slots are set directly, so their formulas are ignored.
  ParameterDependence(const Definition& model, Slot unknown, const std::vector<Slot>& given);

  /// Whether the parameter or initial value changes with the unknown, at the start or by an event.
  bool moves(Slot slot) const { return moved_[slot]; }
  /// Whether a formula reads such a parameter.
  bool reaches(NodeId formula) const;
  /// Whether the states depend on it. If not, only the outputs do, as with a reporting rate.
  bool moves_states() const { return moves_states_; }

  /// Whether `Tangents` gives exact sensitivities under that solver. It does not for a walk, a
  /// delay that depends on the unknown, a state-dependent discontinuity in a rate, or, with fixed
  /// steps, a discontinuity whose time depends on the unknown.
  bool is_exact(const Solver& solver) const;

 private:
  void spread(const std::vector<Slot>& given);
  bool moves_a_jump(NodeId formula, bool (*is_jump)(Op)) const;
  bool has_plain_events(bool may_move) const;

  const Definition& model_;
  std::vector<bool> moved_;
  std::vector<NodeId> rates_;
  bool moves_states_ = false;
  bool is_knot_ = false;
};

constexpr bool is_inequality(Op op) { return op == Op::Less || op == Op::LessEqual; }

}  // namespace epistep
