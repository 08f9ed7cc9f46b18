// student(df, mean, sd): Student's t, shifted by `mean` and scaled by `sd`. That scale also stands
// for its standard deviation, which may not exist.
#include <array>
#include <boost/math/distributions/students_t.hpp>
#include <numbers>

#include "stats/distributions/common.hpp"

namespace epistep::distributions {

extern const Distribution student{
    .name = "student",
    .parameters = "df, mean, sd",
    .support = Support::Real,
    .fault =
        [](Arguments a) {
          return a[0] >= 0.1 ? normal.fault(a.subspan(1))
                             : "the degrees of freedom must be at least 0.1";
        },
    .log_density =
        [](Expr x, const Vector& a) {
          const Expr df = a[0];
          const Expr z = (x - a[1]) / a[2];
          return log_rising(df / 2, x.number(0.5)) - log(std::numbers::pi * df) / 2 - log(a[2]) -
                 (df + 1) / 2 * log1p(z * z / df);
        },
    // Lange, Little and Taylor (1989), appendix B, with the last row approximated.
    .information =
        [](Expr x, const Vector& a) {
          const Expr df = a[0];
          const Expr zero = x.number(0);
          const Expr of_scale = sqrt(2 * df / (df + 3));
          return Rows{{zero, sqrt((df + 1) / (df + 3)) / a[2], zero},
                      {-2 / ((df + 1) * (df + 3) * of_scale), zero, of_scale / a[2]},
                      {1.2 / (df * (df + 1)), zero, zero}};
        },
    .moments = [](const Vector& a) { return Moments{a[1], a[2]}; },
    .quantile =
        [](double level, Arguments a) {
          return a[1] +
                 a[2] * quantile(boost::math::students_t_distribution<double, Policy>(a[0]), level);
        },
    .draw =
        [](RandomEngine& random, Arguments a) {
          const double precision = gamma.draw(random, std::array{a[0] / 2, a[0] / 2});
          return a[1] + a[2] * draw_standard_normal(random) / std::sqrt(precision);
        },
};

}  // namespace epistep::distributions
