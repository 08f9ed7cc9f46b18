// halfnormal(sd): the magnitude of a normal(0, sd).
#include <boost/math/special_functions/erf.hpp>
#include <numbers>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

extern const Distribution halfnormal{
    .name = "halfnormal",
    .parameters = "sd",
    .support = Support::NonNegative,
    .fault =
        [](Arguments a) { return unless_positive(a, "the standard deviation must be positive"); },
    .log_density =
        [](Expr x, const Vector& a) {
          return only_if(0 <= x, normal.log_density(x, {x.number(0), a[0]}) + std::numbers::ln2);
        },
    .information = [](Expr, const Vector& a) { return Rows{{std::numbers::sqrt2 / a[0]}}; },
    .moments =
        [](const Vector& a) {
          constexpr double share = 2 / std::numbers::pi;
          return Moments{std::sqrt(share) * a[0], std::sqrt(1 - share) * a[0]};
        },
    .quantile =
        [](double level, Arguments a) {
          return a[0] * std::numbers::sqrt2 * boost::math::erf_inv(level, Policy());
        },
    .draw = [](RandomEngine& random,
               Arguments a) { return a[0] * std::abs(draw_standard_normal(random)); },
    .widest_delay = HUGE_VAL,
};

}  // namespace epistep::distributions
