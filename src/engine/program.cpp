#include "engine/program.hpp"

#include <algorithm>

#include "graph/tape.hpp"
#include "support/huge_pages.hpp"

namespace epistep {
namespace {

using Operations = std::vector<Program::Operation>;

/// Powers that need no library call. These have the same value as pow, to rounding.
void reduce_powers(Operations& operations) {
  for (auto& [node, repeated, uniform] : operations) {
    if (node.op != Op::Power) continue;
    const Node& exponent = operations[node.operand[1]].node;
    if (exponent.op != Op::Constant) continue;
    if (exponent.value() == 2) node = {Op::Multiply, 0, {node.operand[0], node.operand[0], 0}};
    if (exponent.value() == 0.5) node = {Op::Sqrt, 0, {node.operand[0], 0, 0}};
  }
}

/// Fuses a product into the sum that uses it. Differences are left alone: `a*b - c*d` must stay 0
/// when the products are equal, or a rate could turn negative by rounding.
void fuse_products(Operations& operations, const std::vector<unsigned>& uses) {
  for (auto& [node, repeated, uniform] : operations) {
    for (std::size_t k = 2; node.op == Op::Add && k-- > 0;) {
      const auto& term = operations[node.operand[k]];
      const auto& other = operations[node.operand[1 - k]];
      // A product with other uses is fused too if that takes it off the loop's critical path.
      const bool pays = uses[node.operand[k]] == 1 || (repeated && !other.repeated);
      if (term.node.op == Op::Multiply && term.repeated == repeated && pays) {
        const auto& [a, b, unused] = term.node.operand;
        node = {Op::MultiplyAdd, 0, {a, b, node.operand[1 - k]}};
      }
    }
  }
}

void drop_unused(Program& program) {
  const std::vector<unsigned> uses = program.count_uses();
  std::vector<NodeId> place(uses.size());
  NodeId kept = 0;
  for (std::size_t i = 0; i < uses.size(); ++i) {
    if (uses[i] == 0) continue;
    place[i] = kept;
    Node& node = (program.operations[kept++] = program.operations[i]).node;
    for (int k = 0; k < arity(node.op); ++k) node.operand[k] = place[node.operand[k]];
  }
  program.operations.resize(kept);
  for (auto& store : program.stores) store.operation = place[store.operation];
}

}  // namespace

Program::Program(std::span<const Assignment> assignments, const std::vector<bool>& uniform_slots) {
  Vector values;
  std::vector<bool> written;
  for (const auto& [slot, value] : assignments) {
    const Node node = value.node();
    if (node.op == Op::Input && node.slot() == slot) continue;
    stores.push_back({slot, 0});
    values.push_back(value);
    if (slot >= written.size()) written.resize(slot + 1);
    written[slot] = true;
  }
  if (values.empty()) return;

  const Tape tape(*values.front().graph, values);
  for (std::size_t k = 0; k < stores.size(); ++k) stores[k].operation = tape.outputs()[k];
  reserve_in_huge_pages(operations, tape.nodes().size());
  for (const Node& node : tape.nodes()) {
    Operation operation{node, false, true};
    if (node.op == Op::Input) {
      operation.repeated = node.slot() < written.size() && written[node.slot()];
      operation.uniform = node.slot() < uniform_slots.size() && uniform_slots[node.slot()];
    }
    for (const NodeId operand : node.operands()) {
      operation.repeated |= operations[operand].repeated;
      operation.uniform &= operations[operand].uniform;
    }
    operations.push_back(operation);
  }
  reduce_powers(operations);
  fuse_products(operations, count_uses());
  drop_unused(*this);
}

std::vector<unsigned> Program::count_uses() const {
  std::vector<unsigned> uses(operations.size());
  for (const auto& store : stores) ++uses[store.operation];
  for (std::size_t i = uses.size(); i-- > 0;) {
    if (uses[i] == 0) continue;
    for (const NodeId operand : operations[i].node.operands()) ++uses[operand];
  }
  return uses;
}

std::size_t Program::cost() const {
  std::size_t total = 0;
  for (const Operation& operation : operations) {
    if (arity(operation.node.op) > 0) ++total;
  }
  return std::max(total, stores.size());
}

}  // namespace epistep
