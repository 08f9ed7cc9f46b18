#include "workbench/power_series.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace epistep {
namespace {

constexpr int length = PowerSeries::length;

bool is_nought(const PowerSeries& a) { return a.terms[0] == 0; }

PowerSeries add_series(const PowerSeries& a, const PowerSeries& b, double sign = 1) {
  PowerSeries sum;
  sum.lowest = is_nought(a) ? b.lowest : is_nought(b) ? a.lowest : std::min(a.lowest, b.lowest);
  for (int k = 0; k < length; ++k) {
    const double x = a.coefficient(sum.lowest + k);
    const double y = sign * b.coefficient(sum.lowest + k);
    sum.terms[k] = std::abs(x + y) < 1e-14 * std::abs(x) ? 0 : x + y;
  }
  return sum.normalise();
}

PowerSeries multiply_series(const PowerSeries& a, const PowerSeries& b) {
  PowerSeries product;
  product.lowest = a.lowest + b.lowest;
  for (int k = 0; k < length; ++k) {
    for (int j = 0; j <= k; ++j) product.terms[k] += a.terms[j] * b.terms[k - j];
  }
  return product.normalise();
}

PowerSeries divide_series(const PowerSeries& a, const PowerSeries& b) {
  PowerSeries quotient = a;
  quotient.lowest -= b.lowest;
  for (int k = 0; k < length; ++k) {
    for (int j = 1; j <= k; ++j) quotient.terms[k] -= b.terms[j] * quotient.terms[k - j];
    quotient.terms[k] /= b.terms[0];
  }
  return quotient.normalise();
}

/// f(a), where `taylor(k)` is the k-th derivative of f at the constant term of a, over k!.
template <class Taylor>
PowerSeries compose(const PowerSeries& a, const Taylor& taylor) {
  if (a.lowest < 0) return PowerSeries(std::nan(""));
  const PowerSeries rest = add_series(a, PowerSeries(a.coefficient(0)), -1);
  PowerSeries result;
  for (int k = is_nought(rest) ? 0 : length; k >= 0; --k)
    result = add_series(multiply_series(result, rest), PowerSeries(taylor(k)));
  return result;
}

PowerSeries elementary(Op op, const PowerSeries& a, double exponent = 0) {
  const double x = a.coefficient(0);
  return compose(a, [&](int k) {
    if (k == 0) return apply(op, x, exponent);
    const double factorial = std::tgamma(k + 1);
    const double quarter_turns = k * std::numbers::pi / 2;
    double falling = 1;
    for (int j = 0; j < k; ++j) falling *= exponent - j;
    switch (op) {
      case Op::Exp:
      case Op::Expm1: return std::exp(x) / factorial;
      case Op::Log: return -std::pow(-x, -k) / k;
      case Op::Log1p: return -std::pow(-1 - x, -k) / k;
      case Op::Sin: return std::sin(x + quarter_turns) / factorial;
      case Op::Cos: return std::cos(x + quarter_turns) / factorial;
      case Op::Atan: {
        const double angle = std::atan2(1, x);
        return -std::pow(-std::sin(angle), k) * std::sin(k * angle) / k;
      }
      case Op::Power: return falling == 0 ? 0 : falling * std::pow(x, exponent - k) / factorial;
      case Op::Floor: return 0.0;
      default: return std::nan("");
    }
  });
}

}  // namespace

PowerSeries::PowerSeries(double constant, double slope) : terms{constant, slope} { normalise(); }

double PowerSeries::coefficient(int power) const {
  return power >= lowest && power < lowest + length ? terms.at(power - lowest) : 0;
}

PowerSeries PowerSeries::integral() const {
  PowerSeries result = *this;
  ++result.lowest;
  for (int k = 0; k < length; ++k) result.terms[k] /= result.lowest + k;
  return result.normalise();
}

PowerSeries& PowerSeries::normalise() {
  auto* const first = std::ranges::find_if(terms, [](double each) { return each != 0; });
  lowest = first == terms.end() ? 0 : lowest + static_cast<int>(first - terms.begin());
  std::fill(std::shift_left(terms.begin(), terms.end(), first - terms.begin()), terms.end(), 0);
  return *this;
}

PowerSeries apply(Op op, const PowerSeries& a, const PowerSeries& b, const PowerSeries& c) {
  const PowerSeries none;
  const auto difference = [&] { return add_series(a, b, -1).terms[0]; };
  switch (op) {
    case Op::Negate: return add_series(none, a, -1);
    case Op::Abs: return add_series(none, a, a.terms[0] < 0 ? -1 : 1);
    case Op::Reciprocal: return divide_series(PowerSeries(1), a);
    case Op::Sqrt: return elementary(Op::Power, a, 0.5);
    case Op::Add: return add_series(a, b);
    case Op::Subtract: return add_series(a, b, -1);
    case Op::Multiply: return multiply_series(a, b);
    case Op::MultiplyAdd: return add_series(multiply_series(a, b), c);
    case Op::Ratio: return is_nought(a) ? a : divide_series(a, b);
    case Op::Divide: return divide_series(a, b);
    case Op::Min:
    case Op::Lesser: return difference() < 0 ? a : b;
    case Op::Max:
    case Op::Greater: return difference() > 0 ? a : b;
    case Op::And:
    case Op::Or: return PowerSeries(apply(op, a.terms[0], b.terms[0]));
    case Op::Select: return is_nought(a) ? c : b;
    case Op::Mod:
      return add_series(a, multiply_series(b, elementary(Op::Floor, divide_series(a, b))), -1);
    case Op::Tanh: {
      const double sign = a.terms[0] < 0 ? -1 : 1;
      const PowerSeries decay = elementary(Op::Expm1, multiply_series(PowerSeries(-2 * sign), a));
      return divide_series(multiply_series(PowerSeries(-sign), decay),
                           add_series(PowerSeries(2), decay));
    }
    case Op::Power:
      if (is_nought(add_series(b, PowerSeries(b.coefficient(0)), -1)))
        return elementary(op, a, b.coefficient(0));
      return elementary(Op::Exp, multiply_series(b, elementary(Op::Log, a)));
    default: return is_truth(op) ? PowerSeries(apply(op, difference(), 0)) : elementary(op, a);
  }
}

}  // namespace epistep
