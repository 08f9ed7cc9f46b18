// A value for each node of a graph, worked out from those of its operands, and only once.
#pragma once

#include <array>
#include <vector>

#include "graph/node_map.hpp"

namespace epistep {

/// For many expressions that are looked at one by one. If each stratum's formula holds a sum over
/// all strata, a tape for each would take a time that grows with the square of their number.
template <class Value>
class Memo {
 public:
  using Operands = std::array<Value, 3>;

  explicit Memo(const Graph& graph) : graph_(graph) {}

  /// `combine(node, operands)` gives the value of a node. It may add nodes to the graph.
  template <class Combine>
  Value of(NodeId root, const Combine& combine) {
    return of(root, combine, [](NodeId) { return std::optional<Value>(); });
  }

  /// The same, where `shortcut(id)` may give the value of an operand without a look at its own.
  template <class Combine, class Shortcut>
  Value of(NodeId root, const Combine& combine, const Shortcut& shortcut) {
    for (pending_.assign(1, root); !pending_.empty();) {
      const NodeId id = pending_.back();
      const Node node = graph_[id];
      Operands operands{};
      for (int k = 0; k < arity(node.op); ++k) {
        if (const Value* const known = known_.find(node.operand[k])) {
          operands[k] = *known;
        } else if (const std::optional<Value> given = shortcut(node.operand[k])) {
          operands[k] = *given;
        } else {
          pending_.push_back(node.operand[k]);
        }
      }
      if (pending_.back() != id) continue;
      pending_.pop_back();
      if (!known_.contains(id)) known_.set(id, combine(node, operands));
    }
    return known_.at(root);
  }

  std::size_t size() const { return known_.size(); }

 private:
  const Graph& graph_;
  NodeMap<Value> known_;
  std::vector<NodeId> pending_;
};

// In these, `read` and `is_sought` must always give the same answer for a slot, as it is cached.

template <class Read>
double evaluate(Memo<double>& memo, NodeId formula, const Read& read) {
  return memo.of(formula, [&](const Node& node, const Memo<double>::Operands& x) -> double {
    if (node.op == Op::Constant) return node.value();
    return node.op == Op::Input ? read(node.slot()) : apply(node.op, x[0], x[1], x[2]);
  });
}

/// The formula built anew on `graph`, where the node `read(slot)` stands for each input.
template <class Read>
NodeId rebuild_on(Graph& graph, Memo<NodeId>& memo, NodeId formula, const Read& read) {
  return memo.of(formula, [&](const Node& node, const Memo<NodeId>::Operands& x) -> NodeId {
    if (node.op == Op::Constant) return graph.constant(node.value());
    return node.op == Op::Input ? read(node.slot()) : graph.make(node.op, x[0], x[1], x[2]);
  });
}

template <class Predicate>
bool reads_any(Memo<bool>& memo, NodeId formula, const Predicate& is_sought) {
  return memo.of(formula, [&](const Node& node, const Memo<bool>::Operands& x) -> bool {
    return node.op == Op::Input ? is_sought(node.slot()) : x[0] || x[1] || x[2];
  });
}

}  // namespace epistep
