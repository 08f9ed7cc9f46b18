// uniform(lo, hi)
#include <numbers>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

const Distribution uniform{
    .name = "uniform",
    .parameters = "lo, hi",
    .support = Support::Interval,
    .fault = [](Arguments a) -> std::string_view {
      return a[0] > a[1] ? "the lower bound must come first" : "";
    },
    .log_density =
        [](Expr x, const Vector& a) {
          return only_if(both(a[0] <= x, x <= a[1]), -log(a[1] - a[0]));
        },
    .information =
        [](Expr x, const Vector& a) {
          const Expr root = 1 / (a[1] - a[0]);
          return Rows{{root, x.number(0)}, {x.number(0), root}};
        },
    .moments =
        [](const Vector& a) {
          return Moments{(a[0] + a[1]) / 2, (a[1] - a[0]) / (2 * std::numbers::sqrt3)};
        },
    .quantile = [](double level, Arguments a) { return a[0] + level * (a[1] - a[0]); },
    .draw = [](RandomEngine& random,
               Arguments a) { return uniform.quantile(draw_uniform(random), a); },
    .from_moments =
        [](Moments m) {
          return Vector{m.mean - std::numbers::sqrt3 * m.sd, m.mean + std::numbers::sqrt3 * m.sd};
        },
    .widest_delay = std::numbers::inv_sqrt3,
};

}  // namespace epistep::distributions
