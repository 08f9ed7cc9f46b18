#include "graph/operation.hpp"

#include <boost/math/special_functions/digamma.hpp>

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

}  // namespace epistep
