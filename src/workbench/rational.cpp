#include "workbench/rational.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

namespace epistep {
namespace {

constexpr std::size_t most_products = 100'000;
constexpr std::size_t most_terms = 5000;

using Monomial = MultiPolynomial::Monomial;

Monomial times(const Monomial& a, const Monomial& b) {
  Monomial both;
  std::ranges::merge(a, b, std::back_inserter(both), std::greater());
  return both;
}

MultiPolynomial single_term(const Monomial& monomial, double value) {
  MultiPolynomial term;
  term.add(monomial, {value, std::abs(value)});
  return term;
}

}  // namespace

MultiPolynomial::MultiPolynomial(double constant) {
  if (!std::isfinite(constant)) throw BeyondAlgebra();
  add({}, {constant, std::abs(constant)});
}

MultiPolynomial MultiPolynomial::variable(int number) { return single_term({number}, 1); }

void MultiPolynomial::add(const Monomial& monomial, Coefficient coefficient) {
  Coefficient& sum = terms[monomial];
  sum = {sum.value + coefficient.value, sum.gross + coefficient.gross};
  if (!std::isfinite(sum.gross) || terms.size() > most_terms) throw BeyondAlgebra();
  if (std::abs(sum.value) <= 1e-12 * sum.gross) terms.erase(monomial);
}

MultiPolynomial MultiPolynomial::operator+(const MultiPolynomial& other) const {
  MultiPolynomial sum = *this;
  for (const auto& [monomial, coefficient] : other.terms) sum.add(monomial, coefficient);
  return sum;
}

MultiPolynomial MultiPolynomial::operator*(const MultiPolynomial& other) const {
  if (terms.size() * other.terms.size() > most_products) throw BeyondAlgebra();
  MultiPolynomial product;
  for (const auto& [a, x] : terms) {
    for (const auto& [b, y] : other.terms) {
      product.add(times(a, b), {x.value * y.value, std::max(x.gross * std::abs(y.value),
                                                            y.gross * std::abs(x.value))});
    }
  }
  return product;
}

std::optional<MultiPolynomial> MultiPolynomial::divided_by(const MultiPolynomial& divisor) const {
  const auto& [leading, scale] = *divisor.terms.rbegin();
  MultiPolynomial quotient;
  for (MultiPolynomial rest = *this; !rest.terms.empty();) {
    const auto [monomial, coefficient] = *rest.terms.rbegin();
    if (!std::ranges::includes(monomial, leading, std::greater())) return {};
    Monomial factor;
    std::ranges::set_difference(monomial, leading, std::back_inserter(factor), std::greater());
    const double value = coefficient.value / scale.value;
    quotient.add(factor, {value, std::abs(value)});
    for (const auto& [each, part] : divisor.terms)
      rest.add(times(factor, each), {-value * part.value, std::abs(value * part.value)});
    rest.terms.erase(monomial);
  }
  return quotient;
}

std::optional<double> MultiPolynomial::constant() const {
  if (terms.empty()) return 0;
  return terms.rbegin()->first.empty() ? std::optional(terms.begin()->second.value) : std::nullopt;
}

std::pair<int, int> MultiPolynomial::powers(int variable) const {
  std::pair<int, int> range{1000, 0};
  for (const auto& [monomial, coefficient] : terms) {
    const auto power = static_cast<int>(std::ranges::count(monomial, variable));
    range = {std::min(range.first, power), std::max(range.second, power)};
  }
  return range;
}

int MultiPolynomial::sign() const {
  const auto positive =
      std::ranges::count_if(terms, [](const auto& term) { return term.second.value > 0; });
  return positive == std::ssize(terms) ? 1 : positive == 0 ? -1 : 0;
}

MultiPolynomial MultiPolynomial::homogeneous(const std::vector<int>& variables,
                                             double total) const {
  MultiPolynomial one;
  for (const int each : variables) one.add({each}, {1 / total, 1 / total});
  std::vector<MultiPolynomial> by_degree;
  for (const auto& [monomial, coefficient] : terms) {
    const auto degree = static_cast<std::size_t>(std::ranges::count_if(
        monomial, [&](int each) { return std::ranges::count(variables, each) > 0; }));
    by_degree.resize(std::max(by_degree.size(), degree + 1));
    by_degree[degree].add(monomial, coefficient);
  }
  MultiPolynomial result;
  for (const MultiPolynomial& part : by_degree) result = result * one + part;
  return result;
}

std::optional<double> RationalFunction::constant() const {
  return denominator.empty() ? numerator.constant() : std::nullopt;
}

void RationalFunction::cancel() {
  std::erase_if(denominator, [&](const MultiPolynomial& factor) {
    const std::optional<MultiPolynomial> quotient = numerator.divided_by(factor);
    if (quotient) numerator = *quotient;
    return quotient.has_value();
  });
}

RationalFunction RationalFunction::operator+(const RationalFunction& other) const {
  RationalFunction sum = *this;
  MultiPolynomial theirs = other.numerator;
  std::vector<MultiPolynomial> only_mine = denominator;
  for (const MultiPolynomial& factor : other.denominator) {
    const MultiPolynomial opposite = factor * MultiPolynomial(-1);
    const auto shared = std::ranges::find_if(only_mine, [&](const MultiPolynomial& mine) {
      return mine.terms.size() == factor.terms.size() && (mine + opposite).terms.empty();
    });
    if (shared != only_mine.end()) {
      only_mine.erase(shared);
    } else {
      sum.numerator = sum.numerator * sum.denominator.emplace_back(factor);
    }
  }
  for (const MultiPolynomial& factor : only_mine) theirs = theirs * factor;
  sum.numerator = sum.numerator + theirs;
  sum.cancel();
  return sum;
}

RationalFunction RationalFunction::operator-(const RationalFunction& other) const {
  RationalFunction opposite = other;
  opposite.numerator = other.numerator * MultiPolynomial(-1);
  return *this + opposite;
}

RationalFunction RationalFunction::operator*(const RationalFunction& other) const {
  RationalFunction a = *this;
  RationalFunction b = other;
  std::swap(a.denominator, b.denominator);
  a.cancel();
  b.cancel();
  a.numerator = a.numerator * b.numerator;
  a.denominator.insert(a.denominator.end(), b.denominator.begin(), b.denominator.end());
  return a;
}

RationalFunction RationalFunction::operator/(const RationalFunction& other) const {
  if (other.is_zero()) throw BeyondAlgebra();
  MultiPolynomial below = other.numerator;
  const double leading = below.terms.rbegin()->second.value;
  below = below * MultiPolynomial(1 / leading);
  RationalFunction inverse(1 / leading);
  for (const MultiPolynomial& factor : other.denominator)
    inverse.numerator = inverse.numerator * factor;
  // A variable that every term holds is a factor of its own.
  for (const int each : Monomial(below.terms.begin()->first)) {
    if (below.powers(each).first == 0) continue;
    below =
        below.divided_by(inverse.denominator.emplace_back(MultiPolynomial::variable(each))).value();
  }
  if (!below.constant()) inverse.denominator.push_back(below);
  return *this * inverse;
}

}  // namespace epistep
