#include "graph/cancellation.hpp"

namespace epistep {
namespace {

/// x, if the formula is 1 + x.
std::optional<Expr> excess_over_one(Expr formula) {
  const Op op = formula.node().op;
  if (op == Op::Add && formula.operand(0).is(1)) return formula.operand(1);
  if (op == Op::Add && formula.operand(1).is(1)) return formula.operand(0);
  if (op == Op::Subtract && formula.operand(0).is(1)) return -formula.operand(1);
  return {};
}

Expr logarithm(Expr formula) {
  const std::optional<Expr> excess = excess_over_one(formula);
  return excess ? log1p(*excess) : log(formula);
}

/// The formula less 1, if it is an exponential or a power that may be near 1.
std::optional<Expr> less_one(Expr formula) {
  const Op op = formula.node().op;
  if (op == Op::Exp) return make(Op::Expm1, formula.operand(0));
  if (op != Op::Power) return {};
  const Expr base = formula.operand(0);
  const Expr exponent = formula.operand(1);
  if (exponent.is_fixed() && !excess_over_one(base)) return {};
  // A power of a base that is not positive has no logarithm.
  return select(0 < base, make(Op::Expm1, exponent * logarithm(base)), formula - 1);
}

/// `sign * (product - a)`, if the product is a times such a formula.
std::optional<Expr> difference(double sign, Expr product, Expr a) {
  if (const auto rest = a.is(1) ? less_one(product) : std::nullopt) return sign * *rest;
  for (std::size_t k = 0; k < 2 && product.node().op == Op::Multiply; ++k) {
    const std::optional<Expr> rest =
        product.operand(k).id == a.id ? less_one(product.operand(1 - k)) : std::nullopt;
    if (rest) return a * (sign * *rest);
  }
  return {};
}

}  // namespace

WithoutCancellation::WithoutCancellation(const Graph& graph) : may_cancel_(graph.size()) {
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node node = graph[id];
    may_cancel_[id] = !graph.is_fixed(id) &&
                      (node.op == Op::Exp || node.op == Op::Power || node.op == Op::Log ||
                       std::ranges::any_of(node.operands(),
                                           [&](NodeId each) -> bool { return may_cancel_[each]; }));
  }
}

Expr WithoutCancellation::operator()(Expr formula) {
  if (!may_cancel_[formula.id]) return formula;
  const auto leaf = [&](Expr each) {
    return may_cancel_[each.id] ? std::nullopt : std::optional(each);
  };
  return rewriter_(formula, leaf, [](Expr old, const GraphRewriter::Operands& x) {
    const Op op = old.node().op;
    if (op == Op::Log) return logarithm(x[0]);
    if (op == Op::Subtract) {
      if (const auto found = difference(1, x[0], x[1])) return *found;
      if (const auto found = difference(-1, x[1], x[0])) return *found;
    }
    return GraphRewriter::remake(old, x);
  });
}

}  // namespace epistep
