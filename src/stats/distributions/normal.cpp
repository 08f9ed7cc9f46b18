// normal(mean, sd)
#include <boost/math/special_functions/erf.hpp>
#include <numbers>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

const Distribution normal{
    .name = "normal",
    .arity = 2,
    .support = Support::Real,
    .fault = [](Arguments a) -> std::string_view {
      return a[1] < 0 ? "a standard deviation cannot be negative" : "";
    },
    .log_density =
        [](Expr x, const Vector& a) {
          const Expr z = (x - a[0]) / a[1];
          return -0.5 * (z * z) - (log(a[1]) + std::log(2 * std::numbers::pi) / 2);
        },
    .quantile =
        [](double level, Arguments a) {
          return a[0] + a[1] * (-std::numbers::sqrt2 * boost::math::erfc_inv(2 * level, Policy()));
        },
    .draw = [](RandomEngine& random,
               Arguments a) { return a[0] + a[1] * draw_standard_normal(random); },
    .noise =
        NoiseFamily{
            .link = NoiseFamily::Link::Identity,
            .spread = "sd",
            .spread_is_sd = true,
            .arguments = [](Expr mean, Expr sd) { return Vector{mean, sd}; },
            .residual = [](Expr x, Expr mean, Expr sd) { return (x - mean) / sd; },
            .weight = [](Expr, Expr, Expr sd) { return 1 / (sd * sd); },
        },
};

}  // namespace epistep::distributions
