#include "graph/operation.hpp"

#include <boost/math/special_functions/digamma.hpp>
#include <numbers>

namespace epistep {

double log_gamma(double x) {
  int sign = 0;
  return x < 0 ? std::nan("") : lgamma_r(x, &sign);  // std::lgamma writes to a global.
}

double digamma(double x) {
  namespace policies = boost::math::policies;
  if (!(x > 0 && std::isfinite(x))) return x == 0 ? -HUGE_VAL : x > 0 ? x : std::nan("");
  return boost::math::digamma(
      x, policies::make_policy(policies::promote_double<false>(),
                               policies::overflow_error<policies::ignore_error>()));
}

double log_phi(double x) {
  const double tail = std::erfc(std::abs(x) / std::numbers::sqrt2) / 2;
  if (!(x < -30)) return x > 0 ? std::log1p(-tail) : std::log(tail);
  // The asymptotic series (Abramowitz and Stegun, 26.2.12).
  double series = 0;
  for (int k = 11; k > 0; k -= 2) series = -k / (x * x) * (1 + series);
  return -x * x / 2 - std::log(-x * std::sqrt(2 * std::numbers::pi)) + std::log1p(series);
}

}  // namespace epistep
