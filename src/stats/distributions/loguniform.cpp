// loguniform(lo, hi): its logarithm is uniform between theirs.

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

extern const Distribution loguniform{
    .name = "loguniform",
    .parameters = "lo, hi",
    .support = Support::Interval,
    .fault = [](Arguments a) -> std::string_view {
      return a[0] <= 0 && a[0] <= a[1] ? "the bounds must be positive" : uniform.fault(a);
    },
    .log_density =
        [](Expr x, const Vector& a) {
          return only_if(both(a[0] <= x, x <= a[1]), -log(x) - log(log(a[1] / a[0])));
        },
    .information = [](Expr x, const Vector& a) { return uniform.information(x, a); },
    .moments =
        [](const Vector& a) {
          const Expr mean = (a[1] - a[0]) / log(a[1] / a[0]);
          return Moments{mean, sqrt(mean * ((a[0] + a[1]) / 2 - mean))};
        },
    .quantile =
        [](double level, Arguments a) {
          return a[0] * std::exp(level * (std::log(a[1]) - std::log(a[0])));
        },
    .draw = [](RandomEngine& random,
               Arguments a) { return loguniform.quantile(draw_uniform(random), a); },
    .spans_decades = true,
};

}  // namespace epistep::distributions
