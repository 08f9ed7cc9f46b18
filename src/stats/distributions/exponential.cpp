// exponential(rate)

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

extern const Distribution exponential{
    .name = "exponential",
    .parameters = "rate",
    .support = Support::NonNegative,
    .fault = [](Arguments a) { return unless_positive(a, "the rate must be positive"); },
    .log_density = [](Expr x, const Vector& a) { return only_if(0 <= x, log(a[0]) - a[0] * x); },
    .information = [](Expr, const Vector& a) { return Rows{{1 / a[0]}}; },
    .moments = [](const Vector& a) { return Moments{1 / a[0], 1 / a[0]}; },
    .quantile = [](double level, Arguments a) { return -std::log1p(-level) / a[0]; },
    .draw = [](RandomEngine& random,
               Arguments a) { return exponential.quantile(draw_uniform(random), a); },
    .widest_delay = HUGE_VAL,
};

}  // namespace epistep::distributions
