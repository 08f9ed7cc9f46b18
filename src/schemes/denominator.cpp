#include "schemes/denominator.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/language/resolver.hpp"

namespace epistep {

Denominator Denominator::parse(std::string_view text) {
  if (text == "h" || text == "auto") return {};
  constexpr auto names = std::to_array<std::string_view>({"exp", "expm1", "tanh", "rational"});
  const std::size_t colon = text.find(':');
  const auto* const name = std::ranges::find(names, text.substr(0, colon));
  if (name == names.end() || colon == std::string_view::npos) {
    throw InputError(fmt::format(
        "--phi: '{}' is not known; write h, auto, exp:Q, expm1:Q, tanh:Q or rational:Q, with "
        "a rate for Q",
        text));
  }
  const std::string rate(text.substr(colon + 1));
  const Source source{"--phi", rate};
  const bool has_names = std::ranges::count(tokenize(source), Token::Kind::Name, &Token::kind) > 0;
  if (!has_names && evaluate_number("--phi", rate) <= 0)
    throw InputError(fmt::format("--phi: the rate in '{}' must be positive", text));
  return {static_cast<Kind>(name - names.begin() + 1), rate};
}

Expr denominator_function(Denominator::Kind kind, Expr rate, Expr h) {
  const Expr z = rate * h;
  // Each tends to h as the rate tends to 0.
  const auto over_rate = [&](Expr value) { return select(equal(rate, 0), h, value / rate); };
  switch (kind) {
    case Denominator::Kind::Exp: return over_rate(-make(Op::Expm1, -z));
    case Denominator::Kind::Expm1: return over_rate(make(Op::Expm1, z));
    case Denominator::Kind::Tanh: return over_rate(make(Op::Tanh, z));
    case Denominator::Kind::Rational: return h / (1 + z * z);
    case Denominator::Kind::Step: break;
  }
  return h;
}

}  // namespace epistep
