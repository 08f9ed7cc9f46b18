#pragma once

#include "graph/expr.hpp"
#include "helpers.hpp"

namespace epistep::test {

/// Expressions in the slots below `inputs` that draw on every operation, and stay finite.
inline Vector random_expressions(Graph& graph, Random& random, Slot inputs, int count) {
  Vector made;
  for (Slot slot = 0; slot < inputs; ++slot) made.push_back({&graph, graph.input(slot, on_state)});
  for (int k = 0; k < count; ++k) {
    // Operations on words are no arithmetic; the tests of random streams have them.
    constexpr int on_words = static_cast<int>(Op::Less) - static_cast<int>(Op::WordXor);
    const int place = static_cast<int>(Op::Negate) +
                      static_cast<int>(random.below(static_cast<int>(Op::Select) - 2 - on_words));
    const auto op =
        static_cast<Op>(place < static_cast<int>(Op::WordXor) ? place : place + on_words);
    Expr a = made[random.below(made.size())];
    Expr b = made[random.below(made.size())];
    const Expr c = made[random.below(made.size())];
    if (op == Op::Sqrt || (op >= Op::Log && op <= Op::Digamma) || op == Op::Reciprocal ||
        op == Op::Power)
      a = magnitude(a) + 0.5;
    if (op == Op::Exp || op == Op::Expm1) a = make(Op::Tanh, a);
    if (op == Op::Divide || op == Op::Ratio || op == Op::Mod || op == Op::Power)
      b = make(Op::Sin, b) + 1.7;
    made.push_back(make(op, a, b, c));
  }
  return {made.begin() + inputs, made.end()};
}

}  // namespace epistep::test
