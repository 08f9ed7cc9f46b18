#include "stats/transform.hpp"

namespace epistep {

Transform Transform::between(double lower, double upper, double guess) {
  // Twenty decades either way from the first guess.
  constexpr double widest_search = 46;
  Transform result{lower, upper};
  const double width = upper - lower;
  if (lower < 0) result.unit = std::isfinite(width) ? width / 4 : guess != 0 ? std::abs(guess) : 1;
  result.guess = result.coordinate(std::clamp(guess, lower, upper));
  const auto end = [&](double bound, double side) {
    const double at = result.coordinate(bound);
    return std::isfinite(at) ? at : result.guess + side * (result.unit == 0 ? widest_search : 1e9);
  };
  result.low = end(lower, -1);
  result.high = end(upper, 1);
  return result;
}

double Transform::value(double at) const {
  // The logarithm's rounding must not carry it past a bound, nor short of one.
  if (at == coordinate(lower)) return lower;
  if (at == coordinate(upper)) return upper;
  return std::clamp(unit == 0 ? std::exp(at) : unit * at, lower, upper);
}

}  // namespace epistep
