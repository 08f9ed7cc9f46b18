// rounded_normal(mean, sd): a normal draw to the nearest count, so all below 0.5 counts as 0.

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

extern const Distribution rounded_normal{
    .name = "rounded_normal",
    .parameters = "mean, sd",
    .support = Support::Counts,
    .fault = [](Arguments a) { return normal.fault(a); },
    .log_density =
        [](Expr x, const Vector& a) {
          // A spread of 0 is the limit of small ones.
          const Expr sd = select(equal(a[1], 0), x.number(1e-100), a[1]);
          const auto below = [&](Expr gap) { return make(Op::LogPhi, gap / sd); };
          // Both ends are taken in the lower tail, where their difference does not cancel.
          const Expr gap = -magnitude(x - a[0]);
          const Expr inner = below(select(equal(x, 0), -a[0], gap) + 0.5);
          const Expr between = log(-make(Op::Expm1, below(gap - 0.5) - inner));
          return only_if(both(0 <= x, 0 < sd), inner + select(equal(x, 0), x.number(0), between));
        },
    // With Sheppard's correction for the rounding.
    .information =
        [](Expr x, const Vector& a) {
          return normal.information(x, {a[0], sqrt(a[1] * a[1] + 1.0 / 12)});
        },
    .moments = [](const Vector& a) { return normal.moments(a); },
    .quantile = [](double level,
                   Arguments a) { return std::max(0.0, std::round(normal.quantile(level, a))); },
    .draw = [](RandomEngine& random,
               Arguments a) { return std::max(0.0, std::round(normal.draw(random, a))); },
};

}  // namespace epistep::distributions
