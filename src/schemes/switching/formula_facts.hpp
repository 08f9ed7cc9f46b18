// What the search for switches needs to know of each node of a model's graph.
#pragma once

#include <vector>

#include "schemes/network.hpp"

namespace epistep {

struct FormulaFacts {
  bool drifts = false;     ///< It reads a state that changes between events.
  bool has_steps = false;  ///< It takes `floor` or `mod` of one.
  bool has_root = false;   ///< It takes a root or a power of the state.
  bool is_total = false;   ///< It is a weighted sum of compartments.
  std::uint8_t terms = 0;  ///< How often it reads a state, up to `many`.

  static constexpr std::uint8_t many = 64;
};

class FactsOfGraph {
 public:
  explicit FactsOfGraph(const Network& network) : network_(network) {}

  FormulaFacts operator()(Expr formula) {
    while (known_.size() <= formula.id) known_.push_back(derive(known_.size()));
    return known_[formula.id];
  }

  /// Whether a comparison of such things can turn within a step.
  bool moves(Expr a, Expr b) {
    const unsigned dependence = a.node().dependence | b.node().dependence;
    return (dependence & on_state) != 0 &&
           ((dependence & on_time) != 0 || (*this)(a).drifts || (*this)(b).drifts);
  }

  /// A sum over many strata, into which a search for one stratum need not look.
  bool is_long_sum(Expr formula) {
    return formula.node().op == Op::Add && (*this)(formula).terms == FormulaFacts::many;
  }

 private:
  FormulaFacts derive(NodeId id) const {
    const Definition& model = network_.model();
    const Node node = model.graph[id];
    FormulaFacts facts;
    if (!model.graph.depends(id, on_state)) return facts;
    if (node.op == Op::Input) {
      const Slot slot = node.slot();
      const bool is_still = model.is_state(slot) &&
                            network_.entering(model.state_index(slot)).empty() &&
                            network_.leaving(model.state_index(slot)).empty();
      return {.drifts = !is_still, .is_total = model.is_compartment(slot), .terms = 1};
    }
    for (const NodeId operand : node.operands()) {
      facts.drifts |= known_[operand].drifts;
      facts.has_steps |= known_[operand].has_steps;
      facts.has_root |= known_[operand].has_root;
      facts.terms = std::min<int>(facts.terms + known_[operand].terms, FormulaFacts::many);
    }
    const auto& [a, b, c] = node.operand;
    const auto scales = [&](NodeId total, NodeId factor) {
      return known_[total].is_total && !model.graph.depends(factor, on_state);
    };
    facts.has_steps |= facts.drifts && (node.op == Op::Floor || node.op == Op::Mod);
    facts.has_root |= node.op == Op::Sqrt || node.op == Op::Power;
    if (node.op == Op::Add) facts.is_total = known_[a].is_total && known_[b].is_total;
    if (node.op == Op::Multiply) facts.is_total = scales(a, b) || scales(b, a);
    if (node.op == Op::Divide || node.op == Op::Ratio) facts.is_total = scales(a, b);
    return facts;
  }

  const Network& network_;
  std::vector<FormulaFacts> known_;
};

}  // namespace epistep
