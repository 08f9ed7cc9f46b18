// `--derive`, against intervals and bands that are known another way.
#include "inference/outbreaks.hpp"

namespace epistep::test {

TEST(Derived, AQuantityHasTheIntervalOfItsProfile) {
  FitOptions options = school_options("poisson");
  options.derive = {"period=1 / gamma", "herd=1 - 1 / (R0())", "peak=peak(I)", "gap=beta - 1.69",
                    "two=2"};
  options.starts = 1;
  const Model model = Model::load("boarding-school");
  const FitResult result = fit(model, school_data(), options);
  EXPECT_CLOSE(result["period"].lower, 1 / result["gamma"].upper, 1e-4);
  EXPECT_CLOSE(result["period"].upper, 1 / result["gamma"].lower, 1e-4);
  EXPECT_CLOSE(result["herd"].lower, 1 - 1 / result.r0.value().lower, 1e-4);
  EXPECT_NEAR(result["gap"].lower, result["beta"].lower - 1.69, 1e-4);
  EXPECT_CLOSE(result["peak"].value, measure(model, "peak(I)", {.parameters = result.parameters}),
               1e-6);
  // The peak of an SIR outbreak depends on R0 alone.
  const Parameters at_end{{"gamma", 1}, {"beta", result.r0.value().upper}};
  EXPECT_CLOSE(result["peak"].upper, measure(model, "peak(I)", {.parameters = at_end}), 1e-4);
  EXPECT_EQ(result["two"].lower, 2);
  EXPECT_EQ(result["two"].upper, 2);
}

TEST(Derived, ACurveHasTheBandOfItsParameter) {
  // The posterior of a Poisson rate, flat in its logarithm, is gamma(400, 4).
  const FitResult result =
      fit(model_of("time 0 to 4 | parameter r = 5 | compartment X = 0 | f: -> X @ r"),
          data_of({{"t", {1, 2, 3, 4}}, {"n", {90, 110, 95, 105}}}),
          {.observe = {{"n", "incidence(f)"}},
           .estimate = {{"r"}},
           .noise = {"poisson"},
           .starts = 1,
           .derive = {"all=X"}});
  const DerivedCurve& curve = result.curves.at(0);
  EXPECT_CLOSE(curve.value.back(), 400, 1e-6);
  // Such a quantile of 1,000 independent draws has a standard error of 0.085 sd.
  EXPECT_NEAR(curve.lower.back(), 361.76, 4 * 0.085 * 20);
  EXPECT_NEAR(curve.upper.back(), 440.14, 4 * 0.085 * 20);
  EXPECT_EQ(result.table["all_q0.975"], curve.upper);
}

TEST(Derived, RefusalsNameTheCause) {
  const auto derive = [](const std::string& text) {
    FitOptions options = school_options("poisson");
    options.derive = {text};
    fit(Model::load("boarding-school"), school_data(), options);
  };
  EXPECT_REFUSED(derive("1 / gamma"), "write NAME=EXPRESSION");
  EXPECT_REFUSED(derive("beta=2 * gamma"), "the name 'beta' is taken");
  EXPECT_REFUSED(derive("x=I / peak(I)"), "mixes a measure of the whole run");
  EXPECT_REFUSED(derive("x=peak(J)"), "unknown name 'J'");
}

}  // namespace epistep::test
