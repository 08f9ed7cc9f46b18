// uniform(lo, hi)

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

const Distribution uniform{
    .name = "uniform",
    .arity = 2,
    .support = Support::Interval,
    .fault = [](Arguments a) -> std::string_view {
      return a[0] > a[1] ? "the lower bound must come first" : "";
    },
    .log_density =
        [](Expr x, const Vector& a) {
          return only_if(both(a[0] <= x, x <= a[1]), -log(a[1] - a[0]));
        },
    .quantile = [](double level, Arguments a) { return a[0] + level * (a[1] - a[0]); },
    .draw = [](RandomEngine& random,
               Arguments a) { return uniform.quantile(draw_uniform(random), a); },
};

}  // namespace epistep::distributions
