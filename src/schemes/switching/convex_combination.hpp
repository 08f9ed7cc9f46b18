// Filippov's convex combination. A formula in the truth values of thresholds becomes one in their
// weights: its mean if each threshold held for that share of the time, independently of the others.
#pragma once

#include <functional>
#include <set>
#include <vector>

#include "graph/memo.hpp"
#include "graph/rewrite.hpp"

namespace epistep {

class ConvexCombination {
 public:
  struct Hooks {
    std::function<bool(Slot)> is_threshold;   ///< Whether that input is such a truth value.
    std::function<Expr(Expr)> at_step_start;  ///< A weight as it is when the step starts.
    /// Makes a node. Once a truth value is put in, a comparison may become a new threshold.
    std::function<Expr(Expr, const GraphRewriter::Operands&)> build;
  };

  ConvexCombination(Graph& graph, Hooks hooks) : hooks_(std::move(hooks)), supports_(graph) {}

  Expr of(Expr formula) { return combine(formula, 0); }
  /// The formula if that threshold is known to hold, or not to.
  Expr given(Expr formula, Slot threshold, bool holds);
  bool reads_thresholds(Expr formula) { return !support(formula).slots.empty(); }

  /// Not so if a formula was nonlinear in too many thresholds to go through their cases, as
  /// `1 / sum(...)` may be. The weights then stand in for the truth values within it.
  bool is_multilinear = true;
  /// The thresholds within a comparison of that kind, which is right only while none slides.
  std::set<Slot> compared_as_weights;

 private:
  /// The thresholds that a formula reads.
  struct Support {
    static constexpr std::size_t most = 128;
    std::vector<Slot> slots;  ///< In increasing order.
    bool has_more = false;
  };

  Support support(Expr formula);
  Expr combine(Expr formula, int depth);
  bool is_soon_decided(Expr comparison);
  std::optional<Expr> as_disjunction(Expr comparison) const;
  std::optional<Slot> threshold_to_expand(Expr formula);
  Expr combine_operands(Expr formula, const GraphRewriter::Operands& means);
  Expr blend(Expr weight, Expr yes, Expr no);
  bool is_condition(Expr formula) const;

  Hooks hooks_;
  Memo<Support> supports_;
  GraphRewriter combined_;
};

}  // namespace epistep
