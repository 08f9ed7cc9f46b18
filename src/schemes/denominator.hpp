// Mickens's denominator function phi(h), which stands in for the step h.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "graph/expr.hpp"

namespace epistep {

struct Denominator {
  enum class Kind : std::uint8_t { Step, Exp, Expm1, Tanh, Rational };

  Kind kind = Kind::Step;
  std::string rate{};  ///< Q, which may be an expression of the parameters.

  /// From "h", "exp:Q" and so on. Throws InputError.
  static Denominator parse(std::string_view text);
};

Expr denominator_function(Denominator::Kind kind, Expr rate, Expr h);

}  // namespace epistep
