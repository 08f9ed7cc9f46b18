// Rational functions of many variables. Coefficients are doubles, and one that cancels to 1e-12 of
// its terms is 0.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <vector>

namespace epistep {

/// Thrown when a formula has too many terms, or divides by 0. Nothing is then proved.
struct BeyondAlgebra {};

class MultiPolynomial {
 public:
  /// Its variables in decreasing order, each as often as its power. So the order of the terms is
  /// lexicographic, as division needs.
  using Monomial = std::vector<int>;
  struct Coefficient {
    double value = 0;
    double gross = 0;  ///< What it would be if none of its terms had cancelled.
  };

  explicit MultiPolynomial(double constant = 0);
  static MultiPolynomial variable(int number);

  void add(const Monomial& monomial, Coefficient coefficient);
  MultiPolynomial operator+(const MultiPolynomial& other) const;
  MultiPolynomial operator*(const MultiPolynomial& other) const;
  /// Empty unless it leaves no remainder.
  std::optional<MultiPolynomial> divided_by(const MultiPolynomial& divisor) const;

  std::optional<double> constant() const;
  /// The least and the greatest power of a variable.
  std::pair<int, int> powers(int variable) const;
  /// 1 or -1 if all coefficients have that sign, and else 0.
  int sign() const;
  /// With the same values where those variables add up to `total`, and all terms of one degree in
  /// them. Its signs then show more (Polya 1928).
  MultiPolynomial homogeneous(const std::vector<int>& variables, double total) const;

  std::map<Monomial, Coefficient> terms;
};

class RationalFunction {
 public:
  explicit RationalFunction(double constant = 0) : numerator(constant) {}
  explicit RationalFunction(MultiPolynomial polynomial) : numerator(std::move(polynomial)) {}

  RationalFunction operator+(const RationalFunction& other) const;
  RationalFunction operator-(const RationalFunction& other) const;
  RationalFunction operator*(const RationalFunction& other) const;
  RationalFunction operator/(const RationalFunction& other) const;

  bool is_zero() const { return numerator.terms.empty(); }
  std::optional<double> constant() const;

  MultiPolynomial numerator;
  std::vector<MultiPolynomial> denominator;  ///< Its factors, each with a leading coefficient of 1.

 private:
  void cancel();
};

}  // namespace epistep
