// normal(mean, sd)
#include <boost/math/special_functions/erf.hpp>
#include <numbers>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

const Distribution normal{
    .name = "normal",
    .parameters = "mean, sd",
    .support = Support::Real,
    .fault = [](Arguments a) -> std::string_view {
      return a[1] < 0 ? "a standard deviation cannot be negative" : "";
    },
    .log_density =
        [](Expr x, const Vector& a) {
          const Expr z = (x - a[0]) / a[1];
          return -0.5 * (z * z) - (log(a[1]) + std::log(2 * std::numbers::pi) / 2);
        },
    .information =
        [](Expr x, const Vector& a) {
          return Rows{{1 / a[1], x.number(0)}, {x.number(0), std::numbers::sqrt2 / a[1]}};
        },
    .moments = [](const Vector& a) { return Moments{a[0], a[1]}; },
    .quantile =
        [](double level, Arguments a) {
          return a[0] + a[1] * (-std::numbers::sqrt2 * boost::math::erfc_inv(2 * level, Policy()));
        },
    .draw = [](RandomEngine& random,
               Arguments a) { return a[0] + a[1] * draw_standard_normal(random); },
    .from_moments = [](Moments m) { return Vector{m.mean, m.sd}; },
    .noise = NoiseFamily{"sd", true, [](Expr mean, Expr sd) { return Vector{mean, sd}; }},
};

}  // namespace epistep::distributions
