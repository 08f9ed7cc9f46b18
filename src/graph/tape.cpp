#include "graph/tape.hpp"

#include <algorithm>

#include "support/huge_pages.hpp"

namespace epistep {

Tape::Tape(const Graph& graph, std::span<const NodeId> outputs) {
  const std::vector<NodeId> order = graph.reachable(outputs);
  // A table over the whole graph repays itself only if the tape holds a fair share of it.
  std::vector<NodeId> table(order.size() > graph.size() / 16 ? graph.size() : 0);
  for (NodeId i = 0; i < order.size() && !table.empty(); ++i) table[order[i]] = i;
  const auto place = [&](NodeId id) {
    if (!table.empty()) return table[id];
    return static_cast<NodeId>(std::ranges::lower_bound(order, id) - order.begin());
  };
  reserve_in_huge_pages(nodes_, order.size());
  for (const NodeId id : order) {
    Node& node = nodes_.emplace_back(graph[id]);
    for (int k = 0; k < arity(node.op); ++k) node.operand[k] = place(node.operand[k]);
  }
  outputs_.reserve(outputs.size());
  for (const NodeId id : outputs) outputs_.push_back(place(id));
}

}  // namespace epistep
