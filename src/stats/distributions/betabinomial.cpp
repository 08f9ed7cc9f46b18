// betabinomial(n, p, size): binomial, with a chance that is beta(p * size, (1 - p) * size).
#include <array>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {
namespace {

/// Adds up the probabilities from 0, in a unit that grows with them so that none underflows.
double summed_quantile(double level, Arguments arguments) {
  const double n = std::round(arguments[0]);
  if (arguments[1] == 0 || arguments[1] == 1) return n * arguments[1];
  const double a = arguments[1] * arguments[2];
  const double b = arguments[2] - a;
  double log_unit = on_numbers(std::array{n, b, a + b}, [](const Vector& x) {
                      return Vector{log_rising(x[1], x[0]) - log_rising(x[2], x[0])};
                    }).front();
  double term = 1;
  double total = 1;
  double wanted = level * std::exp(-log_unit);
  double k = 0;
  for (; total < wanted && k < n; ++k) {
    term *= (n - k) * (a + k) / ((k + 1) * (b + n - k - 1));
    total += term;
    if (total < 1e100) continue;
    log_unit += std::log(total);
    term /= total;
    total = 1;
    wanted = level * std::exp(-log_unit);
  }
  return k;
}

}  // namespace

extern const Distribution betabinomial{
    .name = "betabinomial",
    .parameters = "n, p, size",
    .support = Support::Counts,
    .fault = [](Arguments a) { return a[2] > 0 ? binomial.fault(a) : "the size must be positive"; },
    .log_density =
        [](Expr x, const Vector& a) {
          const Expr n = a[0];
          const Expr p = a[1];
          const Expr size = a[2];
          const auto rising = [](Expr from, Expr count) {
            return select(0 < count, log_rising(from, count), count.number(0));
          };
          const Expr ways = log_rising(n - x + 1, x) - log_gamma(x + 1);
          return only_if(
              both(both(0 <= x, x <= n), both(0 <= p, p <= 1)),
              ways + rising(p * size, x) + rising((1 - p) * size, n - x) - log_rising(size, n));
        },
    // As for a normal distribution of the same variance.
    .information =
        [](Expr x, const Vector& a) {
          const Expr zero = x.number(0);
          const Expr shrinking = sqrt((a[2] + 1) / (a[2] + a[0]));
          const Vector plain = binomial.information(x, a).front();
          return Rows{{shrinking * plain[0], shrinking * plain[1], zero},
                      {zero, zero, std::sqrt(0.5) * (a[0] - 1) / ((a[2] + 1) * (a[2] + a[0]))}};
        },
    .moments =
        [](const Vector& a) {
          const Moments plain = binomial.moments(a);
          return Moments{plain.mean, plain.sd * sqrt((a[2] + a[0]) / (a[2] + 1))};
        },
    .quantile = summed_quantile,
    .draw =
        [](RandomEngine& random, Arguments a) {
          const bool is_sure = a[1] == 0 || a[1] == 1;
          const double chance =
              is_sure ? a[1] : beta.draw(random, std::array{a[1] * a[2], (1 - a[1]) * a[2]});
          return binomial.draw(random, std::array{a[0], chance});
        },
};

}  // namespace epistep::distributions
