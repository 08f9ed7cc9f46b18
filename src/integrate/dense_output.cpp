#include "integrate/dense_output.hpp"

#include <span>

namespace epistep {
namespace {

/// One round of de Casteljau's algorithm. Even with rounding, nothing falls below zero.
void narrow(Polynomial& p, std::size_t count, double s) {
  auto& c = p.coefficients;
  for (std::size_t k = 0; k < count; ++k) {
    c[k] = s <= 0.5 ? c[k] + s * (c[k + 1] - c[k]) : c[k + 1] + (1 - s) * (c[k] - c[k + 1]);
  }
}

}  // namespace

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
  for (std::size_t state = 0; state < states; ++state) {
    const Polynomial kept = curve(state).before(s);
    for (std::size_t k = 1; k <= degree; ++k) coefficient(k, state) = kept.coefficients[k];
  }
  to = t;
}

}  // namespace epistep
