#include "integrate/dense_output.hpp"
#include "dynamics/linear_algebra.hpp"

#include <cmath>
#include <numbers>
#include <span>

#include <boost/math/tools/toms748_solve.hpp>

namespace epistep {
namespace {

/// Exact at both ends. Even with rounding, it does not fall below zero.
double between(double a, double b, double s) {
  return s <= 0.5 ? a + s * (b - a) : b + (1 - s) * (a - b);
}

/// One round of de Casteljau's algorithm.
void narrow(Polynomial& p, std::size_t count, double s) {
  auto& c = p.coefficients;
  for (std::size_t k = 0; k < count; ++k) c[k] = between(c[k], c[k + 1], s);
}

/// A polynomial has no more roots than its coefficients change sign, so this halves the interval
/// until they do so at most once.
std::optional<double> first_negative_of(const Polynomial& p, double from, double to) {
  const auto c = std::span(p.coefficients).first(p.degree + 1);
  const auto negative = std::ranges::find_if(c, [](double x) { return x < 0; });
  if (negative == c.end()) return {};
  if (std::all_of(c.begin(), negative, [](double x) { return x == 0; })) return from;
  if (c.front() > 0 && std::all_of(negative, c.end(), [](double x) { return x < 0; })) {
    std::uintmax_t tries = 60;
    const auto root = boost::math::tools::toms748_solve(
        p, 0.0, 1.0, c.front(), c.back(), boost::math::tools::eps_tolerance<double>(), tries);
    return from + root.first * (to - from);
  }
  if (to - from < 1e-14) return c.back() < 0 ? std::optional(from) : std::nullopt;
  const double middle = (from + to) / 2;
  if (const auto early = first_negative_of(p.before(0.5), from, middle)) return early;
  return first_negative_of(p.after(0.5), middle, to);
}

}  // namespace

std::optional<double> Polynomial::first_negative() const {
  const Interval range = hull();
  return std::isfinite(range.high - range.low) ? first_negative_of(*this, 0, 1) : std::nullopt;
}

const std::array<double, Polynomial::highest_degree + 1>& Polynomial::nodes() {
  static const auto all = [] {
    std::array<double, highest_degree + 1> shares{};
    for (std::size_t k = 0; k < shares.size(); ++k)
      shares.at(k) = (1 - std::cos(std::numbers::pi * static_cast<double>(k) / highest_degree)) / 2;
    return shares;
  }();
  return all;
}

Polynomial Polynomial::through(const std::array<double, highest_degree + 1>& values) {
  constexpr std::size_t count = highest_degree + 1;
  static const Matrix inverse = [] {
    Matrix basis(count);
    for (std::size_t j = 0; j < count; ++j) {
      Polynomial unit{highest_degree};
      unit.coefficients.at(j) = 1;
      for (std::size_t i = 0; i < count; ++i) basis(i, j) = unit(nodes().at(i));
    }
    return left_divide(basis, combination(1, 0, basis, 0, basis));
  }();
  // As differences from the first value, so that a constant is exact.
  Polynomial result{highest_degree};
  result.coefficients.fill(values[0]);
  for (std::size_t i = 1; i + 1 < count; ++i) {
    for (std::size_t j = 1; j < count; ++j)
      result.coefficients[i] += inverse(i, j) * (values[j] - values[0]);
  }
  result.coefficients.back() = values.back();
  return result;
}

Polynomial Polynomial::after(double s) const {
  Polynomial result = *this;
  for (std::size_t count = degree; count > 0; --count) narrow(result, count, s);
  return result;
}

Polynomial Polynomial::before(double s) const {
  Polynomial result = *this;
  Polynomial rest = *this;
  for (std::size_t k = 1; k <= degree; ++k) {
    narrow(rest, degree + 1 - k, s);
    result.coefficients[k] = rest.coefficients[0];
  }
  return result;
}

double Polynomial::operator()(double s) const { return after(s).coefficients[0]; }

double Polynomial::slope(double s) const {
  Polynomial differences{degree - 1};
  for (std::size_t k = 0; k < degree; ++k) {
    differences.coefficients[k] = coefficients[k + 1] - coefficients[k];
  }
  return static_cast<double>(degree) * differences(s);
}

Interval Polynomial::hull() const {
  const auto [low, high] = std::ranges::minmax(std::span(coefficients).first(degree + 1));
  return {low, high};
}

void DenseOutput::end_at(double t) {
  const double s = share(t);
  // De Casteljau's algorithm in place, a row at a time, so that it runs along the states.
  for (std::size_t round = 1; round <= degree; ++round) {
    for (std::size_t k = degree; k >= round; --k) {
      const Lane lower = row(k - 1);
      const Lane upper = row(k);
      for (std::size_t i = 0; i < states; ++i) upper[i] = between(lower[i], upper[i], s);
    }
  }
  to = t;
}

}  // namespace epistep
