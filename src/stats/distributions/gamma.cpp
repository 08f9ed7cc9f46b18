// gamma(shape, rate)
#include <boost/math/special_functions/gamma.hpp>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {
namespace {

/// Marsaglia and Tsang (2000). It is several times as fast as Boost's, and the standard library's
/// numbers differ from one maker to the next.
double draw_gamma(RandomEngine& random, double shape) {
  if (shape < 1) {
    const double factor = std::pow(1 - draw_uniform(random), 1 / shape);
    return factor * draw_gamma(random, shape + 1);
  }
  const double d = shape - 1.0 / 3;
  const double c = 1 / std::sqrt(9 * d);
  while (std::isfinite(d)) {
    const double x = draw_standard_normal(random);
    const double root = 1 + c * x;
    if (root <= 0) continue;
    const double v = root * root * root;
    const double u = draw_uniform(random);
    if (u < 1 - 0.0331 * (x * x) * (x * x) || std::log(u) < x * x / 2 + d * (1 - v + std::log(v)))
      return d * v;
  }
  return shape;
}

}  // namespace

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
    .draw = [](RandomEngine& random, Arguments a) { return draw_gamma(random, a[0]) / a[1]; },
    .from_moments =
        [](Moments m) { return Vector{m.mean / m.sd * (m.mean / m.sd), m.mean / m.sd / m.sd}; },
    .widest_delay = HUGE_VAL,
};

}  // namespace epistep::distributions
