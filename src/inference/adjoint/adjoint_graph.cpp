#include "inference/adjoint/adjoint_graph.hpp"

#include "graph/derivative.hpp"

namespace epistep {
namespace {

bool is_fixed_formula(Expr each) { return each.node().dependence == on_parameters; }

}  // namespace

Vector AdjointGraph::take(std::size_t count, Dependence kind) {
  const Slot first = slot_count();
  const auto width = static_cast<Slot>(kind == on_time ? 0 : count);
  Vector inputs;
  for (Slot slot = first; slot < first + count; ++slot) {
    inputs.push_back({&graph, graph.input(slot, kind)});
    adjoints_.push_back(slot + width);
  }
  while (slot_count() < first + count + width) adjoints_.push_back(slot_count());
  return inputs;
}

Expr AdjointGraph::coefficient(Expr formula) {
  if (!is_fixed_formula(formula)) return formula;
  const auto [known, is_new] = coefficient_inputs_.try_emplace(formula.id);
  if (is_new) {
    known->second = take(on_parameters);
    coefficients.push_back({slot_of(known->second), formula});
  }
  return known->second;
}

Expr AdjointGraph::hoisted(Expr formula) {
  const auto leaf = [&](Expr each) {
    return is_fixed_formula(each) ? std::optional(coefficient(each)) : std::nullopt;
  };
  return hoister_(formula, leaf, [&](Expr old, const GraphRewriter::Operands& x) {
    const Op op = old.node().op;
    if (op != Op::Divide && op != Op::Ratio) return GraphRewriter::remake(old, x);
    const Expr below = is_fixed_formula(old.operand(1)) ? old.operand(1) : x[1];
    // The largest finite number keeps 0/0 at 0, and makes any other quotient absurd.
    const Expr divisor =
        op == Op::Ratio ? select(equal(below, 0), below.number(1e-300), below) : below;
    return x[0] * (is_fixed_formula(below) ? coefficient(1 / divisor) : reciprocal(divisor));
  });
}

std::vector<Assignment> AdjointGraph::reversed(const std::vector<Assignment>& forward) {
  const auto adjoint_input = [&](Slot slot) {
    return Expr{&graph, graph.input(adjoint(slot), on_time)};
  };
  std::map<Slot, Expr> before;
  Vector terms{number(0)};
  for (const auto& [slot, value] : forward) {
    if (!has_adjoint(slot)) continue;
    terms.push_back(adjoint_input(slot) * value);
    before[slot] = number(0);
  }
  for (const Partial& partial : gradient(reduce(Op::Add, terms), on_unknowns))
    before.try_emplace(partial.input, adjoint_input(partial.input)).first->second += partial.value;
  std::vector<Assignment> backward;
  for (const auto& [slot, value] : before) backward.push_back({adjoint(slot), value});
  return backward;
}

}  // namespace epistep
