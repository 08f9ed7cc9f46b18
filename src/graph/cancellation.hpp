// Forms that lose a small number in rounding, put in terms of expm1 and log1p, which keep it. In a
// trough, `1 - exp(-x)` would otherwise be exactly 0, and the infection extinct.
#pragma once

#include "graph/rewrite.hpp"

namespace epistep {

/// Takes `a - a * exp(x)`, `1 - b^x`, their negatives, and `log(1 + x)`.
class WithoutCancellation {
 public:
  explicit WithoutCancellation(const Graph& graph);

  Expr operator()(Expr formula);

 private:
  GraphRewriter rewriter_;
  std::vector<bool> may_cancel_;  ///< By node: it holds an exponential, a power or a logarithm.
};

}  // namespace epistep
