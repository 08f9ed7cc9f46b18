// Programs that run forwards and in reverse mode, on frames of eight lanes.
//
// The graph's kinds of dependence tell three kinds of input apart: what the unknowns fix for a
// whole run (`on_parameters`), what else they move (`on_state`), and what they do not (`on_time`).
// A slot of the first two kinds has an adjoint: the derivative of the log density by its value.
#pragma once

#include <map>
#include <memory>

#include "engine/kernel.hpp"
#include "engine/lane_program.hpp"
#include "engine/lanes.hpp"
#include "graph/rewrite.hpp"

namespace epistep {

constexpr unsigned on_unknowns = on_parameters | on_state;

class AdjointGraph {
 public:
  AdjointGraph() = default;
  AdjointGraph(const AdjointGraph&) = delete;
  AdjointGraph& operator=(const AdjointGraph&) = delete;
  ~AdjointGraph() = default;

  /// Inputs in consecutive slots. So are their adjoints.
  Vector take(std::size_t count, Dependence kind);
  Expr take(Dependence kind) { return take(1, kind).front(); }
  Expr number(double value) { return {&graph, graph.constant(value)}; }
  Slot slot_count() const { return static_cast<Slot>(adjoints_.size()); }
  Slot adjoint(Slot slot) const { return adjoints_[slot]; }
  bool has_adjoint(Slot slot) const { return adjoints_[slot] != slot; }

  /// Puts an input in place of each largest part that is fixed for a run, and lists its formula
  /// among the `coefficients`. Divisions become products with reciprocals, which are shared.
  Expr hoisted(Expr formula);

  /// From the state before the assignments and the adjoints after them, the adjoints before.
  std::vector<Assignment> reversed(const std::vector<Assignment>& forward);

  Graph graph;
  std::vector<Assignment> coefficients;

 private:
  Expr coefficient(Expr formula);

  std::vector<Slot> adjoints_;  ///< For a slot that has none, itself.
  std::map<NodeId, Expr> coefficient_inputs_;
  GraphRewriter hoister_;
};

inline Slot slot_of(Expr input) { return input.node().slot(); }

/// Consecutive rows of a frame whose lanes are a multiple of eight.
inline Lanes* lanes_at(const Frame& frame, Slot slot) { return vectors_of(frame, slot).data(); }

}  // namespace epistep
