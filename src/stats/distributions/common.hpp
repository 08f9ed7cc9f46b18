// What several distributions share.
#pragma once

#include <boost/math/policies/policy.hpp>
#include <cmath>

#include "stats/distribution.hpp"

namespace epistep::distributions {

using Arguments = Distribution::Arguments;

// Those that others are made of.
extern const Distribution uniform, normal, poisson;

/// Boost.Math in doubles, with the quantile of counts as the least whose probability reaches it.
using Policy = boost::math::policies::policy<
    boost::math::policies::promote_double<false>,
    boost::math::policies::discrete_quantile<boost::math::policies::integer_round_up>>;

/// Above this mean, doubles no longer tell neighbouring counts apart.
constexpr double largest_count = 1e15;

inline Expr only_if(Expr is_possible, Expr log_density) {
  return select(is_possible, log_density, log_density.number(-HUGE_VAL));
}

/// x times a logarithm, which is 0 for x = 0 even if the logarithm is infinite.
inline Expr times_log(Expr x, Expr logarithm) { return select(0 < x, x * logarithm, x.number(0)); }

/// The logarithmic mean of a count and its mean. As the weight under a log link, it makes Newton's
/// step land on the count from any distance, and near the count it is Fisher's information.
inline Expr count_weight(Expr x, Expr mean) {
  const Expr are_close = either(equal(x, 0), magnitude(mean - x) < 1e-6 * mean);
  return select(are_close, mean, (mean - x) / (log(mean) - log(x)));
}

inline Expr pearson_residual(Expr x, Expr mean, Expr variance) {
  return select(0 < variance, (x - mean) / make(Op::Sqrt, variance), x.number(0));
}

}  // namespace epistep::distributions
