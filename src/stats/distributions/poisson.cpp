// poisson(mean)
#include <boost/math/distributions/poisson.hpp>
#include <boost/random/poisson_distribution.hpp>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

const Distribution poisson{
    .name = "poisson",
    .parameters = "mean",
    .support = Support::Counts,
    .fault = [](Arguments a) -> std::string_view {
      return a[0] >= 0 && a[0] <= 1e9 ? "" : "the mean must be from 0 to 1e9";
    },
    .log_density =
        [](Expr x, const Vector& a) {
          return only_if(0 <= x, times_log(x, log(a[0])) - a[0] - log_gamma(x + 1));
        },
    .information =
        [](Expr x, const Vector& a) {
          return Rows{{root_information(count_weight(x, a[0]), a[0])}};
        },
    .moments = [](const Vector& a) { return Moments{a[0], sqrt(a[0])}; },
    .quantile =
        [](double level, Arguments a) {
          return a[0] == 0
                     ? 0
                     : quantile(boost::math::poisson_distribution<double, Policy>(a[0]), level);
        },
    .draw =
        [](RandomEngine& random, Arguments a) {
          if (!(a[0] > 0) || a[0] > largest_count) return std::round(a[0]);
          return static_cast<double>(
              boost::random::poisson_distribution<std::int64_t>(a[0])(random));
        },
    .noise = NoiseFamily{"", false, [](Expr mean, Expr) { return Vector{mean}; }},
};

}  // namespace epistep::distributions
