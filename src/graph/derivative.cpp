#include "graph/derivative.hpp"
#include "graph/rewrite.hpp"

#include <algorithm>
#include <numbers>

namespace epistep {
namespace {

/// By its recurrence up to x + 10, and then its asymptotic series (Abramowitz and Stegun, 6.4.12).
Expr trigamma(Expr x) {
  Expr total = x.number(0);
  for (int k = 0; k < 10; ++k) total += 1 / ((x + k) * (x + k));
  const Expr r = 1 / (x + 10);
  Expr series = x.number(0);
  for (const double bernoulli : {-691.0 / 2730, 5.0 / 66, -1.0 / 30, 1.0 / 42, -1.0 / 30, 1.0 / 6})
    series = (series + bernoulli) * (r * r);
  return total + r * (1 + r / 2 + series);
}

/// The normal density over its distribution function. Far out, by Laplace's continued fraction.
Expr inverse_mills_ratio(Expr x, Expr log_phi) {
  Expr fraction = -x;
  for (int k = 6; k > 0; --k) fraction = k / fraction - x;
  const double constant = std::log(2 * std::numbers::pi) / 2;
  return select(x < -30, fraction, make(Op::Exp, -0.5 * (x * x) - constant - log_phi));
}

/// `change` times the partial derivative of `y` by its operand k. That product is linear in
/// `change`, so forward and reverse mode share it. Discontinuities contribute nothing.
Expr chain(Expr y, std::size_t k, Expr change) {
  const Expr zero = y.number(0);
  if (change.is(0)) return zero;
  const Op op = y.node().op;
  const Expr a = y.operand(0);
  const Expr b = y.operand(1);
  const auto branch = [&](Expr condition, bool taken) {
    return taken ? select(condition, change, zero) : select(condition, zero, change);
  };
  // `ratio` takes 0/0 as 0, so a zero `change` gives a zero derivative even at a singularity.
  switch (op) {
    case Op::Copy:
    case Op::Add: return change;
    case Op::Negate: return -change;
    case Op::Subtract: return k == 0 ? change : -change;
    case Op::MultiplyAdd:
      if (k == 2) return change;
      [[fallthrough]];
    case Op::Multiply: return k == 0 ? change * b : a * change;
    case Op::Divide: return k == 0 ? change / b : -(y * change / b);
    case Op::Ratio: {
      // Where 0/0 is taken as 0, so is its slope.
      const Expr slope = k == 0 ? change / b : -(y * change / b);
      return select(equal(b, 0), zero, slope);
    }
    case Op::Reciprocal: return -(y * (y * change));
    case Op::Abs: return select(a < 0, -change, change);
    case Op::Sqrt: return ratio(change, 2 * y);
    case Op::Exp: return y * change;
    case Op::Expm1: return (y + 1) * change;
    case Op::Log: return ratio(change, a);
    case Op::Log1p: return ratio(change, 1 + a);
    case Op::LogGamma: return make(Op::Digamma, a) * change;
    case Op::Digamma: return trigamma(a) * change;
    case Op::LogPhi: return inverse_mills_ratio(a, y) * change;
    case Op::Sin: return make(Op::Cos, a) * change;
    case Op::Cos: return -(make(Op::Sin, a) * change);
    case Op::Atan: return change / (1 + a * a);
    case Op::Tanh: return (1 - y * y) * change;
    case Op::Power: {
      if (k == 1) return select(equal(y, 0), zero, y * make(Op::Log, a) * change);
      const Expr slope = b * power(a, b - 1) * change;
      return y.graph->value(b.id).value_or(0) >= 1 ? slope : select(equal(change, 0), zero, slope);
    }
    case Op::Mod: return k == 0 ? change : -(make(Op::Floor, a / b) * change);
    case Op::Min:
    case Op::Lesser: return branch(a < b, k == 0);
    case Op::Max:
    case Op::Greater: return branch(b < a, k == 0);
    case Op::Select: return k == 0 ? zero : branch(a, k == 1);
    default: return zero;
  }
}

std::size_t place(const std::vector<NodeId>& order, NodeId id) {
  return static_cast<std::size_t>(std::ranges::lower_bound(order, id) - order.begin());
}

}  // namespace

Vector differentiate(const Vector& outputs, const std::function<Expr(Expr)>& seed) {
  if (outputs.empty()) return {};
  Graph& graph = *outputs.front().graph;
  const std::vector<NodeId> order = graph.reachable(ids(outputs));
  Vector change(order.size(), outputs.front().number(0));
  for (std::size_t i = 0; i < order.size(); ++i) {
    const Expr y{&graph, order[i]};
    const Node node = y.node();
    if (node.op == Op::Input) change[i] = seed(y);
    for (std::size_t k = 0; k < node.operands().size(); ++k) {
      change[i] += chain(y, k, change[place(order, node.operand[k])]);
    }
  }
  Vector result;
  result.reserve(outputs.size());
  for (const Expr output : outputs) result.push_back(change[place(order, output.id)]);
  return result;
}

Expr differentiate(Expr output, Slot input) {
  const auto seed = [input](Expr x) { return x.number(x.node().slot() == input ? 1 : 0); };
  return differentiate({output}, seed).front();
}

std::vector<Partial> gradient(Expr output, unsigned on,
                              const std::function<bool(NodeId)>& is_intermediate) {
  Graph& graph = *output.graph;
  const auto is_cut = [&](NodeId id) {
    return is_intermediate && id != output.id && is_intermediate(id);
  };
  const std::vector<NodeId> order = reachable_above(
      graph, {&output.id, 1}, [&](NodeId id) { return !graph.depends(id, on) || is_cut(id); });
  Vector weight(order.size(), output.number(0));
  weight.back() = output.number(1);
  // In a branch that is not taken, the weight is 0 and the values need not be finite.
  std::vector<bool> in_branch(order.size());
  std::vector<Partial> partials;
  for (std::size_t i = order.size(); i-- > 0;) {
    const Expr y{&graph, order[i]};
    const Node node = y.node();
    if (!y.depends(on) || weight[i].is(0)) continue;
    if (node.op == Op::Input || is_cut(y.id)) {
      partials.push_back({node.op == Op::Input ? node.slot() : 0, weight[i], y.id});
      continue;
    }
    for (std::size_t k = 0; k < node.operands().size(); ++k) {
      if (!y.operand(k).depends(on)) continue;
      const std::size_t below = place(order, node.operand[k]);
      Expr share = chain(y, k, weight[i]);
      if (in_branch[i] && share.id != weight[i].id && node.op != Op::Select)
        share = select(equal(weight[i], 0), y.number(0), share);
      weight[below] += share;
      in_branch[below] = in_branch[below] || in_branch[i] || node.op == Op::Select;
    }
  }
  std::ranges::sort(partials, {},
                    [](const Partial& each) { return std::pair(each.input, each.node); });
  return partials;
}

Vector without_guards(Vector slopes) {
  GraphRewriter rewriter;
  const auto build = [](Expr old, const GraphRewriter::Operands& x) {
    const Expr slope = x[2].node().op == Op::Negate ? x[2].operand(0) : x[2];
    const bool is_guard = old.node().op == Op::Select && x[1].is(0) &&
                          slope.node().op == Op::Divide && x[0].id == equal(slope.operand(1), 0).id;
    return is_guard ? x[2] : GraphRewriter::remake(old, x);
  };
  for (Expr& slope : slopes)
    slope = rewriter(slope, [](Expr) { return std::optional<Expr>(); }, build);
  return slopes;
}

}  // namespace epistep
