#include "workbench/algebra.hpp"

#include <algorithm>
#include <cmath>

namespace epistep {

RationalFunction Algebra::of(NodeId formula) {
  constexpr int deepest = 400;
  constexpr std::size_t most_work = 200'000;
  if (const auto known = known_.find(formula); known != known_.end()) return known->second;
  if (++depth_ > deepest || work_ > most_work) throw BeyondAlgebra();
  RationalFunction value = derive(formula);
  if (revise) revise(formula, value);
  --depth_;
  work_ += value.numerator.terms.size() * (1 + value.denominator.size());
  return known_[formula] = value;
}

RationalFunction Algebra::derive(NodeId formula) {
  const Node node = graph_[formula];
  if (node.op == Op::Constant) return RationalFunction(node.value());
  if (node.op == Op::Input) return read(node.slot());
  std::vector x{of(node.operand[0])};
  if (node.op == Op::Select && x[0].constant()) return of(node.operand[x[0].is_zero() ? 2 : 1]);
  for (const NodeId operand : node.operands().subspan(1)) x.push_back(of(operand));
  switch (node.op) {
    case Op::Negate: return RationalFunction() - x[0];
    case Op::Reciprocal: return RationalFunction(1) / x[0];
    case Op::Add: return x[0] + x[1];
    case Op::Subtract: return x[0] - x[1];
    case Op::Multiply: return x[0] * x[1];
    case Op::MultiplyAdd: return x[0] * x[1] + x[2];
    case Op::Ratio: return x[0].is_zero() ? x[0] : x[0] / x[1];
    case Op::Divide: return x[0] / x[1];
    default: break;
  }
  if (std::ranges::all_of(x,
                          [](const RationalFunction& each) { return each.constant().has_value(); }))
    return RationalFunction(apply(node.op, x[0].constant().value(), x.back().constant().value()));
  const double exponent = node.op == Op::Power ? x[1].constant().value_or(0.5) : 0.5;
  if (exponent == std::round(exponent) && std::abs(exponent) <= 8) {
    RationalFunction product(1);
    for (int k = 0; k < std::abs(exponent); ++k)
      product = exponent > 0 ? product * x[0] : product / x[0];
    return product;
  }
  if (stand_in) return stand_in(formula);
  const auto is_equal = [](const RationalFunction& a, const RationalFunction& b) {
    return (a - b).is_zero();
  };
  for (const Atom& atom : atoms_) {
    if (atom.op == node.op && std::ranges::equal(atom.operands, x, is_equal)) return atom.variable;
  }
  work_ += atoms_.size();
  return atoms_.emplace_back(Atom{node.op, x, new_variable()}).variable;
}

}  // namespace epistep
