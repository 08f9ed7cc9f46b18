// negbin(mean, size): Poisson with a gamma-distributed mean. Its variance is mean + mean^2 / size.
#include <array>
#include <boost/math/distributions/negative_binomial.hpp>
#include <boost/random/gamma_distribution.hpp>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

extern const Distribution negbin{
    .name = "negbin",
    .arity = 2,
    .support = Support::Counts,
    .fault = [](Arguments a) -> std::string_view {
      return a[1] >= 1e-3 && a[1] <= 1e9 ? poisson.fault(a) : "the size must be from 0.001 to 1e9";
    },
    .log_density =
        [](Expr x, const Vector& a) {
          const Expr mean = a[0];
          const Expr size = a[1];
          const Expr ways = log_gamma(x + size) - log_gamma(size) - log_gamma(x + 1);
          return only_if(
              0 <= x, ways + times_log(x, log(mean / (size + mean))) - size * log1p(mean / size));
        },
    .quantile =
        [](double level, Arguments a) {
          const double chance = a[1] / (a[1] + a[0]);
          using Law = boost::math::negative_binomial_distribution<double, Policy>;
          return chance == 1 ? 0 : quantile(Law(a[1], chance), level);
        },
    .draw =
        [](RandomEngine& random, Arguments a) {
          const double share = boost::random::gamma_distribution<>(a[1], 1 / a[1])(random);
          return poisson.draw(random, std::array{a[0] * share});
        },
    .noise =
        NoiseFamily{
            .link = NoiseFamily::Link::Log,
            .spread = "size",
            .spread_is_sd = false,
            .arguments = [](Expr mean, Expr size) { return Vector{mean, size}; },
            .residual =
                [](Expr x, Expr mean, Expr size) {
                  return pearson_residual(x, mean, mean + mean * mean / size);
                },
            .weight = [](Expr x, Expr mean,
                         Expr size) { return size / (size + mean) * count_weight(x, mean); },
        },
};

}  // namespace epistep::distributions
