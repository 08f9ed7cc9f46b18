#include "graph/expr.hpp"

namespace epistep {

Expr scale(Expr factor, Expr value) {
  if (factor.is_fixed() && value.node().op == Op::Multiply && value.operand(0).is_fixed()) {
    return (factor * value.operand(0)) * value.operand(1);
  }
  return factor * value;
}

Expr reduce(Op op, Vector terms) {
  for (std::size_t count = terms.size(); count > 1; count = (count + 1) / 2) {
    for (std::size_t i = 0; i < count; i += 2) {
      terms[i / 2] = i + 1 < count ? make(op, terms[i], terms[i + 1]) : terms[i];
    }
  }
  return terms.front();
}

Expr sum(const Vector& terms) {
  Expr fixed = terms.front().number(0);
  Vector changing;
  for (const Expr term : terms) {
    if (term.is_fixed()) {
      fixed += term;
    } else {
      changing.push_back(term);
    }
  }
  return changing.empty() ? fixed : fixed + reduce(Op::Add, changing);
}

std::vector<NodeId> ids(const Vector& expressions) {
  std::vector<NodeId> result;
  result.reserve(expressions.size());
  for (const Expr expression : expressions) result.push_back(expression.id);
  return result;
}

}  // namespace epistep
