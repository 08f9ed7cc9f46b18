// binomial(n, p). Draws and quantiles take the nearest whole n.
#include <boost/math/distributions/binomial.hpp>
#include <boost/random/binomial_distribution.hpp>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

const Distribution binomial{
    .name = "binomial",
    .parameters = "n, p",
    .support = Support::Counts,
    .fault = [](Arguments a) -> std::string_view {
      if (a[0] < 0 || a[0] > 1e10) return "n must be from 0 to 1e10";
      return a[1] < 0 || a[1] > 1 ? "p must be from 0 to 1" : "";
    },
    .log_density =
        [](Expr x, const Vector& a) {
          const Expr n = a[0];
          const Expr p = a[1];
          const Expr ways = log_rising(n - x + 1, x) - log_gamma(x + 1);
          return only_if(both(both(0 <= x, x <= n), both(0 <= p, p <= 1)),
                         ways + times_log(x, log(p)) + times_log(n - x, log1p(-p)));
        },
    // Successes and failures as two counts.
    .information =
        [](Expr x, const Vector& a) {
          const Expr n = a[0];
          const Expr p = a[1];
          const Expr odds = select(p < 1, p / (1 - p), x.number(0));
          const Expr root = root_information(
              count_weight(x, n * p) + odds * odds * count_weight(n - x, n * (1 - p)), p);
          return Rows{{ratio(root * p, n), root}};
        },
    .moments = [](const Vector& a) { return Moments{a[0] * a[1], sqrt(a[0] * a[1] * (1 - a[1]))}; },
    .quantile =
        [](double level, Arguments a) {
          const double n = std::round(a[0]);
          if (n == 0 || a[1] == 0 || a[1] == 1) return n * a[1];
          return quantile(boost::math::binomial_distribution<double, Policy>(n, a[1]), level);
        },
    .draw =
        [](RandomEngine& random, Arguments a) {
          return static_cast<double>(
              boost::random::binomial_distribution<std::int64_t>(std::llround(a[0]), a[1])(random));
        },
};

}  // namespace epistep::distributions
