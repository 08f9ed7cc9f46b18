// gamma(shape, rate)
#include <boost/math/special_functions/gamma.hpp>
#include <boost/random/gamma_distribution.hpp>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

const Distribution gamma{
    .name = "gamma",
    .parameters = "shape, rate",
    .support = Support::Positive,
    .fault =
        [](Arguments a) {
          return a[0] > 1e9 ? "the shape may be at most 1e9"
                            : unless_positive(a, "the shape and the rate must be positive");
        },
    .log_density =
        [](Expr x, const Vector& a) {
          return only_if(0 < x, a[0] * log(a[1] * x) - log(x) - a[1] * x - log_gamma(a[0]));
        },
    .information =
        [](Expr x, const Vector& a) {
          return Rows{{-1 / sqrt(a[0]), sqrt(a[0]) / a[1]},
                      {sqrt(trigamma_excess(a[0])), x.number(0)}};
        },
    .moments = [](const Vector& a) { return Moments{a[0] / a[1], sqrt(a[0]) / a[1]}; },
    .quantile = [](double level,
                   Arguments a) { return boost::math::gamma_p_inv(a[0], level, Policy()) / a[1]; },
    .draw = [](RandomEngine& random,
               Arguments a) { return boost::random::gamma_distribution<>(a[0], 1 / a[1])(random); },
    .from_moments =
        [](Moments m) { return Vector{m.mean / m.sd * (m.mean / m.sd), m.mean / m.sd / m.sd}; },
    .widest_delay = HUGE_VAL,
};

}  // namespace epistep::distributions
