// Arithmetic notation for building on a graph, so that a scheme reads like its formula.
#pragma once

#include <vector>

#include "graph/graph.hpp"

namespace epistep {

struct Expr {
  Graph* graph = nullptr;
  NodeId id = 0;

  [[gnu::always_inline]] Node node() const { return (*graph)[id]; }
  Expr operand(std::size_t k) const { return {graph, node().operand[k]}; }
  /// A constant on the same graph.
  Expr number(double value) const { return {graph, graph->constant(value)}; }
  bool is(double value) const { return graph->is(id, value); }
  bool depends(unsigned on) const { return graph->depends(id, on); }
  bool is_fixed() const { return graph->is_fixed(id); }
};

using Vector = std::vector<Expr>;

inline Expr make(Op op, Expr a) { return {a.graph, a.graph->make(op, a.id)}; }
inline Expr make(Op op, Expr a, Expr b) { return {a.graph, a.graph->make(op, a.id, b.id)}; }
inline Expr make(Op op, Expr a, Expr b, Expr c) {
  return {a.graph, a.graph->make(op, a.id, b.id, c.id)};
}

#define EPISTEP_BINARY(name, op)                                          \
  inline Expr name(Expr a, Expr b) { return make(op, a, b); }             \
  inline Expr name(Expr a, double b) { return make(op, a, a.number(b)); } \
  inline Expr name(double a, Expr b) { return make(op, b.number(a), b); }
EPISTEP_BINARY(operator+, Op::Add)
EPISTEP_BINARY(operator-, Op::Subtract)
EPISTEP_BINARY(operator*, Op::Multiply)
EPISTEP_BINARY(operator/, Op::Divide)
EPISTEP_BINARY(operator<, Op::Less)
EPISTEP_BINARY(operator<=, Op::LessEqual)
EPISTEP_BINARY(equal, Op::Equal)
EPISTEP_BINARY(ratio, Op::Ratio)
EPISTEP_BINARY(power, Op::Power)
EPISTEP_BINARY(lesser, Op::Lesser)
EPISTEP_BINARY(greater, Op::Greater)
EPISTEP_BINARY(both, Op::And)
EPISTEP_BINARY(either, Op::Or)
#undef EPISTEP_BINARY

inline Expr operator-(Expr a) { return make(Op::Negate, a); }
inline Expr& operator+=(Expr& a, Expr b) { return a = a + b; }
inline Expr& operator-=(Expr& a, Expr b) { return a = a - b; }
inline Expr magnitude(Expr a) { return make(Op::Abs, a); }
inline Expr log(Expr a) { return make(Op::Log, a); }
inline Expr exp(Expr a) { return make(Op::Exp, a); }
inline Expr sqrt(Expr a) { return make(Op::Sqrt, a); }
inline Expr floor(Expr a) { return make(Op::Floor, a); }
inline Expr log1p(Expr a) { return make(Op::Log1p, a); }
inline Expr log_gamma(Expr a) { return make(Op::LogGamma, a); }
inline Expr reciprocal(Expr a) { return make(Op::Reciprocal, a); }
inline Expr select(Expr condition, Expr yes, Expr no) {
  return make(Op::Select, condition, yes, no);
}

/// `factor * value`, with the factor joined to a fixed leading factor of the value, so that their
/// product is hoisted out of the time loop.
Expr scale(Expr factor, Expr value);

/// Combines at least one term with `op` as a balanced tree, which is short in latency and depth.
Expr reduce(Op op, Vector terms);

/// The sum of at least one term. The fixed ones are added first, so that their sum is hoisted out
/// of the time loop.
Expr sum(const Vector& terms);

std::vector<NodeId> ids(const Vector& expressions);

}  // namespace epistep
