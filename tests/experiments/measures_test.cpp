// The measures `first`, `at` and `R0`, names, shares, and bands of many runs.
#include "integrate/stochastic/chance.hpp"
#include "stats/quantile.hpp"

namespace epistep::test {

TEST(Measures, FirstAndAtOfADeterministicRun) {
  const Model model =
      model_of("time 0 to 5 | parameter k = 1 | compartment A = 1 | A -> @ k * A | at 4: A = 2");
  for (const auto& [solver, tolerance] : {std::pair(Solver{}, 1e-6), {{"rk4", 0.003}, 3e-3}}) {
    const RunOptions options{.solver = solver};
    EXPECT_NEAR(measure(model, "first(A < 0.5)", options), std::numbers::ln2, tolerance);
    EXPECT_NEAR(measure(model, "at(A, 2 * k)", options), std::exp(-2), 1e-6);
    EXPECT_EQ(measure(model, "first(A > 0)", options), 0);
    EXPECT_EQ(measure(model, "first(A > 1)", options), 4);
    EXPECT_EQ(measure(model, "at(A, 0)", options), 1);
    EXPECT_EQ(measure(model, "at(A, 4)", options), 2);
    EXPECT_NEAR(measure(model, "at(A, 5)", options), 2 * std::exp(-1), 1e-6);
    EXPECT_TRUE(std::isnan(measure(model, "first(A > 3)", options)));
  }
  EXPECT_REFUSED(measure(model, "first(A)"), "not a condition");
  EXPECT_REFUSED(measure(model, "at(A, A)"), "must not change");
  EXPECT_REFUSED(measure(model, "R0()"), "needs an infection");
  EXPECT_REFUSED(repeated(village, by_events, 2, {"at(I, 500)"}), "the run is from 0 to 400");
  EXPECT_REFUSED(repeated(village, by_events, 2, {"run=peak(I)"}), "another column");
}

TEST(Measures, EachPointIsRepeatedWithItsOwnR0AndShare) {
  const Model model = model_of(village);
  const SweepOptions options{.run = {.solver = by_events, .runs = 2000},
                             .vary = {Variation::parse("beta=0.125,1")},
                             .measures = {"r = R0()", "large=first(R > 100)", "peak(I)"}};
  const SweepResult result = sweep(model, options);
  EXPECT_CLOSE(result["r"][1999], 0.5, 1e-12);
  EXPECT_CLOSE(result["r"][2000], 4, 1e-12);
  const std::vector<Share> shares = shares_of(model, options, result);
  ASSERT_EQ(shares.size(), 2U);
  EXPECT_EQ(shares[0].share, 0);
  EXPECT_CLOSE(shares[0].upper, 3.841459 / 2003.841459, 1e-6);
  const double error = std::sqrt(0.75 * 0.25 / 2000);
  EXPECT_NEAR(shares[1].share, 0.75, 4.5 * error);
  EXPECT_CLOSE(shares[1].upper - shares[1].lower, 2 * 1.96 * error, 0.05);
}

TEST(Measures, BandsOfManyRunsAreExactUntilTheySayOtherwise) {
  const std::vector<double> levels{0, 0.025, 0.5, 0.9, 1};
  for (const std::string size : {"100", "1e10"}) {
    const Model model = model_of("time 0 to 1 | compartment A = " + size + " | A -> @ A");
    const SweepOptions options{
        .run = {.every = 1, .columns = {"A"}, .solver = by_steps(0.2), .runs = 50'000}};
    const RunResult bands = sweep_quantiles(model, options, levels);
    const Curves all = sweep(model, options).curves;
    std::vector<double> values;
    for (std::size_t k = 0; k < 50'000; ++k) values.push_back(all.at(k, 0)[1]);
    EXPECT_EQ(bands.notes.empty(), size == "100");
    const double slack = bands.notes.empty() ? 0 : 0.002;
    for (std::size_t k = 0; k < levels.size(); ++k) {
      EXPECT_GE(bands.table.columns[1 + k][1], quantile(values, std::max(levels[k] - slack, 0.0)));
      EXPECT_LE(bands.table.columns[1 + k][1], quantile(values, std::min(levels[k] + slack, 1.0)));
    }
    EXPECT_EQ(bands.paths["A"][3], all.at(1, 0)[1]);
  }
}

}  // namespace epistep::test
