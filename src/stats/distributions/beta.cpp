// beta(a, b)
#include <array>
#include <boost/math/special_functions/beta.hpp>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

const Distribution beta{
    .name = "beta",
    .parameters = "a, b",
    .support = Support::Share,
    .fault =
        [](Arguments a) {
          return a[0] + a[1] > 1e9 ? "the shapes may add up to at most 1e9"
                                   : unless_positive(a,
                                                     "both shapes must be positive, so the "
                                                     "variance is below mean * (1 - mean)");
        },
    .log_density =
        [](Expr x, const Vector& a) {
          return only_if(both(0 < x, x < 1), (a[0] - 1) * log(x) + (a[1] - 1) * log1p(-x) +
                                                 log_rising(a[1], a[0]) - log_gamma(a[0]));
        },
    // The leading term of each trigamma gives the first row, and the rest is by Cholesky.
    .information =
        [](Expr x, const Vector& a) {
          const Expr size = a[0] + a[1];
          const Expr shared = trigamma_excess(size);
          const Expr first = sqrt(trigamma_excess(a[0]) - shared);
          const Expr last = trigamma_excess(a[1]) - shared - shared / first * (shared / first);
          return Rows{{sqrt(a[1] / a[0] / size), -sqrt(a[0] / a[1] / size)},
                      {first, -shared / first},
                      {x.number(0), sqrt(magnitude(last))}};
        },
    .moments =
        [](const Vector& a) {
          const Expr size = a[0] + a[1];
          return Moments{a[0] / size, sqrt(a[0] * a[1] / (size + 1)) / size};
        },
    .quantile = [](double level,
                   Arguments a) { return boost::math::ibeta_inv(a[0], a[1], level, Policy()); },
    .draw =
        [](RandomEngine& random, Arguments a) {
          // In logarithms, as a gamma draw of small shape underflows (Marsaglia and Tsang 2000).
          const auto log_draw = [&](double shape) {
            const double larger = gamma.draw(random, std::array{shape + 1, 1.0});
            return std::log(larger) + std::log1p(-draw_uniform(random)) / shape;
          };
          const double first = log_draw(a[0]);
          return 1 / (1 + std::exp(log_draw(a[1]) - first));
        },
    .from_moments =
        [](Moments m) {
          const Expr size = m.mean * (1 - m.mean) / (m.sd * m.sd) - 1;
          return Vector{m.mean * size, (1 - m.mean) * size};
        },
};

}  // namespace epistep::distributions
