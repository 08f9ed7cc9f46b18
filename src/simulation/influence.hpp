// What one unknown of a fit reaches in a model, and whether its derivative can be exact.
#pragma once

#include <vector>

#include "epistep/solver.hpp"
#include "model/definition.hpp"

namespace epistep {

class Influence {
 public:
  /// The formulas of the `given` slots do not count.
  Influence(const Definition& model, Slot unknown, const std::vector<Slot>& given);

  /// Whether the parameter or initial value changes with the unknown, at the start or by an event.
  bool moves(Slot slot) const { return moved_[slot]; }
  /// Whether a formula reads such a parameter.
  bool reaches(NodeId formula) const;
  /// If not, it shows only in the outputs, as a reporting rate does.
  bool moves_states() const { return moves_states_; }

  /// Whether `Tangents` can follow it under that solver. It cannot through a delay that moves, a
  /// jump in a rate that depends on the state, or a moving jump under fixed steps.
  bool is_exact(const Solver& solver) const;

 private:
  void spread(const std::vector<Slot>& given);
  bool moves_a_jump(NodeId formula, bool (*is_jump)(Op)) const;
  bool has_plain_events(bool may_move) const;

  const Definition& model_;
  std::vector<bool> moved_;
  std::vector<NodeId> rates_;
  bool moves_states_ = false;
};

constexpr bool is_inequality(Op op) { return op == Op::Less || op == Op::LessEqual; }

}  // namespace epistep
