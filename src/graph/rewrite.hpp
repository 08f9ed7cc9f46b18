// Walks and rebuilds part of a graph. Each stratum's formula may hold a sum over all strata, and
// work that does not look into such sums stays in proportion to the model.
#pragma once

#include <algorithm>
#include <optional>
#include <queue>

#include "graph/expr.hpp"
#include "graph/node_map.hpp"

namespace epistep {

/// As `Graph::reachable`, but without the operands of a node for which `is_leaf(id)` holds.
template <class IsLeaf>
std::vector<NodeId> reachable_above(const Graph& graph, std::span<const NodeId> roots,
                                    const IsLeaf& is_leaf) {
  std::vector<NodeId> found;
  for (std::priority_queue<NodeId> pending(roots.begin(), roots.end()); !pending.empty();) {
    const NodeId id = pending.top();
    pending.pop();
    if (!found.empty() && found.back() == id) continue;
    found.push_back(id);
    if (is_leaf(id)) continue;
    const Node node = graph[id];
    for (const NodeId operand : node.operands()) pending.push(operand);
  }
  std::ranges::reverse(found);
  return found;
}

/// Rebuilds expressions from their leaves up, and each node only once however often it is asked.
class GraphRewriter {
 public:
  using Operands = std::array<Expr, 3>;

  /// `leaf(old)` gives what stands for a node, or nothing if it is to be made from its rewritten
  /// operands by `build(old, operands)`. A constant or an input stays, unless `leaf` replaces it.
  template <class Leaf, class Build>
  Expr operator()(Expr root, const Leaf& leaf, const Build& build) {
    Graph& graph = *root.graph;
    const auto is_settled = [&](NodeId id) {
      if (made_.contains(id)) return true;
      std::optional<Expr> result = leaf(Expr{&graph, id});
      if (!result && arity(graph[id].op) == 0) result = Expr{&graph, id};
      if (result) made_.set(id, result->id);
      return result.has_value();
    };
    for (const NodeId id : reachable_above(graph, {&root.id, 1}, is_settled)) {
      if (made_.contains(id)) continue;
      const Node node = graph[id];
      Operands operands{root, root, root};
      for (int k = 0; k < arity(node.op); ++k) operands.at(k).id = made_.at(node.operand.at(k));
      const NodeId result = build(Expr{&graph, id}, operands).id;
      made_.set(id, result);
    }
    return {&graph, made_.at(root.id)};
  }

  template <class Leaf>
  Expr operator()(Expr root, const Leaf& leaf) {
    return (*this)(root, leaf, remake);
  }

  static Expr remake(Expr old, const Operands& x) { return make(old.node().op, x[0], x[1], x[2]); }

 private:
  NodeMap<NodeId> made_;
};

}  // namespace epistep
