#include "graph/jacobian.hpp"

#include <unordered_map>

#include "graph/derivative.hpp"

namespace epistep {
namespace {

/// The nodes that have several users and read several inputs, where each such node counts as one.
std::vector<NodeId> find_intermediates(const Vector& formulas, unsigned on) {
  constexpr unsigned fewest_inputs = 3;
  constexpr unsigned fewest_users = 3;
  const Graph& graph = *formulas.front().graph;
  const std::vector<NodeId> order = graph.reachable(ids(formulas));
  std::vector<unsigned> users(graph.size());
  for (const Expr formula : formulas) ++users[formula.id];
  for (const NodeId id : order) {
    const Node node = graph[id];
    for (const NodeId operand : node.operands()) ++users[operand];
  }
  std::vector<unsigned> inputs(graph.size());
  std::vector<NodeId> found;
  for (const NodeId id : order) {
    if (!graph.depends(id, on)) continue;
    const Node node = graph[id];
    inputs[id] = node.op == Op::Input ? 1 : 0;
    for (const NodeId operand : node.operands())
      inputs[id] = std::min(inputs[id] + inputs[operand], 1000U);
    const bool repays =
        inputs[id] >= fewest_inputs && users[id] >= (inputs[id] > 16 ? 2 : fewest_users);
    if (!repays || is_truth(node.op)) continue;
    found.push_back(id);
    inputs[id] = 1;
  }
  return found;
}

}  // namespace

SparseJacobian::SparseJacobian(const Vector& formulas, Slot first, std::size_t count,
                               bool with_intermediates, unsigned on) {
  if (formulas.empty()) return;
  Vector rows = formulas;
  std::unordered_map<NodeId, std::size_t> places;
  if (with_intermediates) {
    for (const NodeId id : find_intermediates(formulas, on)) {
      places[id] = intermediates++;
      rows.push_back({formulas.front().graph, id});
    }
  }
  const auto is_intermediate = [&](NodeId id) { return places.contains(id); };
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (row < formulas.size() && is_intermediate(rows[row].id)) {
      entries.push_back({row, count + places[rows[row].id], rows[row].number(1)});
      continue;
    }
    for (const auto& [slot, value, node] : gradient(rows[row], on, is_intermediate)) {
      if (is_intermediate(node)) {
        entries.push_back({row, count + places[node], value});
      } else if (slot >= first && slot - first < count) {
        entries.push_back({row, slot - first, value});
      }
    }
  }
}

Vector SparseJacobian::values() const {
  Vector result;
  for (const Entry& entry : entries) result.push_back(entry.value);
  return result;
}

}  // namespace epistep
