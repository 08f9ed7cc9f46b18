// lognormal(meanlog, sdlog): its logarithm is normal. As noise, the prediction is its median.

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

extern const Distribution lognormal{
    .name = "lognormal",
    .parameters = "meanlog, sdlog",
    .support = Support::Positive,
    .fault = [](Arguments a) { return normal.fault(a); },
    .log_density =
        [](Expr x, const Vector& a) {
          return only_if(0 < x, normal.log_density(log(x), a) - log(x));
        },
    .information = [](Expr x, const Vector& a) { return normal.information(x, a); },
    .moments =
        [](const Vector& a) {
          const Expr mean = exp(a[0] + a[1] * a[1] / 2);
          return Moments{mean, mean * sqrt(make(Op::Expm1, a[1] * a[1]))};
        },
    .quantile = [](double level, Arguments a) { return std::exp(normal.quantile(level, a)); },
    .draw = [](RandomEngine& random, Arguments a) { return std::exp(normal.draw(random, a)); },
    .from_moments =
        [](Moments m) {
          const Expr variance = log1p(m.sd / m.mean * (m.sd / m.mean));
          return Vector{log(m.mean) - variance / 2, sqrt(variance)};
        },
    .widest_delay = HUGE_VAL,
    .spans_decades = true,
    .noise =
        NoiseFamily{"sdlog", true, [](Expr median, Expr sd) { return Vector{log(median), sd}; }},
};

}  // namespace epistep::distributions
