// negbin(mean, size): Poisson with a gamma-distributed mean. Its variance is mean + mean^2 / size.
#include <array>
#include <boost/math/distributions/negative_binomial.hpp>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

extern const Distribution negbin{
    .name = "negbin",
    .parameters = "mean, size",
    .support = Support::Counts,
    .fault = [](Arguments a) -> std::string_view {
      return a[1] >= 1e-3 && a[1] <= 1e9 ? poisson.fault(a) : "the size must be from 0.001 to 1e9";
    },
    .log_density =
        [](Expr x, const Vector& a) {
          const Expr mean = a[0];
          const Expr size = a[1];
          const Expr ways = log_rising(size, x) - log_gamma(x + 1);
          return only_if(
              0 <= x, ways + times_log(x, log(mean / (size + mean))) - size * log1p(mean / size));
        },
    // That on the size is as for a normal distribution of the same variance.
    .information =
        [](Expr x, const Vector& a) {
          const Expr mean = a[0];
          const Expr size = a[1];
          return Rows{
              {root_information(size / (size + mean) * count_weight(x, mean), mean), x.number(0)},
              {x.number(0), std::sqrt(0.5) * mean / (size + mean) / size}};
        },
    .moments = [](const Vector& a) { return Moments{a[0], sqrt(a[0] + a[0] * a[0] / a[1])}; },
    .quantile =
        [](double level, Arguments a) {
          const double chance = a[1] / (a[1] + a[0]);
          using Law = boost::math::negative_binomial_distribution<double, Policy>;
          return chance == 1 ? 0 : quantile(Law(a[1], chance), level);
        },
    .draw =
        [](RandomEngine& random, Arguments a) {
          const double share = gamma.draw(random, std::array{a[1], a[1]});
          return poisson.draw(random, std::array{a[0] * share});
        },
    .noise = NoiseFamily{"size", false, [](Expr mean, Expr size) { return Vector{mean, size}; }},
};

}  // namespace epistep::distributions
