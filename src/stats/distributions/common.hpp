// What several distributions share.
#pragma once

#include <algorithm>
#include <boost/math/policies/policy.hpp>
#include <cmath>

#include "stats/distribution.hpp"

namespace epistep::distributions {

using Arguments = Distribution::Arguments;

// Those that others are made of.
extern const Distribution uniform, normal, gamma, beta, poisson, binomial;

using Rows = std::vector<Vector>;

/// Boost.Math in doubles, with the quantile of counts as the least whose probability reaches it.
using Policy = boost::math::policies::policy<
    boost::math::policies::promote_double<false>,
    boost::math::policies::overflow_error<boost::math::policies::ignore_error>,
    boost::math::policies::discrete_quantile<boost::math::policies::integer_round_up>>;

/// Above this mean, doubles no longer tell neighbouring counts apart.
constexpr double largest_count = 1e15;

inline Expr only_if(Expr is_possible, Expr log_density) {
  return select(is_possible, log_density, log_density.number(-HUGE_VAL));
}

/// x times a logarithm, which is 0 for x = 0 even if the logarithm is infinite.
inline Expr times_log(Expr x, Expr logarithm) { return select(0 < x, x * logarithm, x.number(0)); }

/// log Gamma(a + x) - log Gamma(a). For a large `a` those two would cancel, and Stirling's series
/// does not.
inline Expr log_rising(Expr a, Expr x) {
  const Expr series = (a + x - 0.5) * log1p(x / a) + x * (log(a) - 1) - x / (12 * a) / (a + x);
  return select(a < 1e4, log_gamma(a + x) - log_gamma(a), series);
}

/// About trigamma(a) - 1 / a, and right in both limits.
inline Expr trigamma_excess(Expr a) { return (1 + 1 / (1 + 3 * a)) / (2 * (a * a)); }

/// The logarithmic mean of a count and its mean. As the information on the logarithm of the mean,
/// it makes Newton's step land on the count from any distance, and near the count it is Fisher's.
inline Expr count_weight(Expr x, Expr mean) {
  const Expr are_close = either(equal(x, 0), magnitude(mean - x) < 1e-6 * mean);
  return select(are_close, mean, (mean - x) / (log(mean) - log(x)));
}

/// The root of the information on a mean, from that on its logarithm.
inline Expr root_information(Expr of_logarithm, Expr mean) {
  return select(0 < mean, sqrt(of_logarithm) / mean, mean.number(0));
}

inline std::string_view unless_positive(Arguments a, std::string_view fault) {
  return std::ranges::all_of(a, [](double each) { return each > 0; }) ? "" : fault;
}

}  // namespace epistep::distributions
