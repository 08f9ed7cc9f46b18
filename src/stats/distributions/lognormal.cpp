// lognormal(meanlog, sdlog): its logarithm is normal. As noise, the prediction is its median.

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

extern const Distribution lognormal{
    .name = "lognormal",
    .arity = 2,
    .support = Support::Positive,
    .fault = [](Arguments a) { return normal.fault(a); },
    .log_density =
        [](Expr x, const Vector& a) {
          return only_if(0 < x, normal.log_density(log(x), a) - log(x));
        },
    .quantile = [](double level, Arguments a) { return std::exp(normal.quantile(level, a)); },
    .draw = [](RandomEngine& random, Arguments a) { return std::exp(normal.draw(random, a)); },
    .spans_decades = true,
    .noise =
        NoiseFamily{
            .link = NoiseFamily::Link::Log,
            .spread = "sdlog",
            .spread_is_sd = true,
            .arguments = [](Expr median, Expr sd) { return Vector{log(median), sd}; },
            .residual = [](Expr x, Expr median, Expr sd) { return log(x / median) / sd; },
            .weight = [](Expr, Expr, Expr sd) { return 1 / (sd * sd); },
        },
};

}  // namespace epistep::distributions
