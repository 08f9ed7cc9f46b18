#include "model/terms.hpp"

#include <algorithm>
#include <cmath>

namespace epistep {
namespace {

constexpr std::size_t most_terms = 256;
constexpr int deepest = 200;

bool is_sum(Op op) { return op == Op::Add || op == Op::Subtract; }

Terms expand(Expr formula, const std::function<bool(Expr)>& opens, int depth);

Terms expand_sum(Expr formula, const std::function<bool(Expr)>& opens, int depth) {
  Terms terms;
  for (std::vector pending{std::pair(formula, 1.0)}; !pending.empty();) {
    const auto [part, sign] = pending.back();
    pending.pop_back();
    const Op op = part.node().op;
    if (is_sum(op)) {
      pending.emplace_back(part.operand(0), sign);
      pending.emplace_back(part.operand(1), op == Op::Add ? sign : -sign);
      continue;
    }
    for (const auto& [factors, count] : expand(part, opens, depth + 1))
      add_term(terms, factors, sign * count);
  }
  return terms;
}

Terms expand(Expr formula, const std::function<bool(Expr)>& opens, int depth) {
  const Op op = depth < deepest ? formula.node().op : Op::Input;
  Terms whole{{{{formula.id, 1}}, 1.0}};
  if (op == Op::Constant) return formula.is(0) ? Terms{} : Terms{{{}, formula.node().value()}};
  if (is_sum(op)) return depth == 0 || opens(formula) ? expand_sum(formula, opens, depth) : whole;
  if (op != Op::Negate && op != Op::Multiply && op != Op::Divide && op != Op::Ratio) return whole;
  const Terms left =
      expand(formula.operand(0), opens, op == Op::Negate && depth == 0 ? 0 : depth + 1);
  Terms right{{{}, -1.0}};
  if (op == Op::Multiply) right = expand(formula.operand(1), opens, depth + 1);
  if (op == Op::Divide || op == Op::Ratio) {
    const Terms below = expand(formula.operand(1), [](Expr) { return false; }, depth + 1);
    if (below.empty()) return whole;
    Factors inverse = below.begin()->first;
    for (auto& [id, power] : inverse) power = -power;
    right = {{inverse, 1 / below.begin()->second}};
  }
  if (right.size() > 1 && left.size() * right.size() > most_terms) return whole;
  Terms terms;
  for (const auto& [a, x] : left) {
    for (const auto& [b, y] : right) add_term(terms, product_of(a, b), x * y);
  }
  return terms;
}

Expr product_formula(Graph& graph, const Factors& factors, double count) {
  std::vector<std::pair<NodeId, int>> ordered(factors.begin(), factors.end());
  std::ranges::stable_sort(ordered, {}, [&](const auto& factor) {
    const Node node = graph[factor.first];
    return std::pair(graph.depends(factor.first, on_state),
                     node.op == Op::Input ? node.slot() : ~0U);
  });
  Expr above{&graph, graph.constant(count)};
  Expr below = above.number(1);
  for (const auto& [id, power] : ordered) {
    Expr& side = power > 0 ? above : below;
    for (int k = 0; k < std::abs(power); ++k) side = side * Expr{&graph, id};
  }
  return ratio(above, below);
}

}  // namespace

void add_term(Terms& terms, const Factors& factors, double count) {
  double& sum = terms[factors];
  sum += count;
  if (std::abs(sum) <= 1e-14 * std::abs(count)) terms.erase(factors);
}

Factors product_of(Factors a, const Factors& b) {
  for (const auto& [id, power] : b) {
    if ((a[id] += power) == 0) a.erase(id);
  }
  return a;
}

Terms multiply_out(Expr formula, const std::function<bool(Expr)>& opens) {
  return expand(formula, opens, 0);
}

Expr formula_of(Graph& graph, const Terms& terms) {
  Expr total{&graph, graph.constant(0)};
  for (const bool positive : {true, false}) {
    for (const auto& [factors, count] : terms) {
      if ((count > 0) != positive) continue;
      const Expr term = product_formula(graph, factors, std::abs(count));
      total = positive ? total + term : total - term;
    }
  }
  return total;
}

}  // namespace epistep
