// Priors and walks in the language, and walks in runs.
#include "helpers.hpp"

namespace epistep::test {
namespace {

const std::string gathers_a_walk =
    "time 0 to 10 | parameter s = 0.5 | variable x = 0 | x' = m | compartment A = 1 | ";

}  // namespace

TEST(Walks, AreZeroOrTheirSavedValuesInADeterministicRun) {
  const RunOptions options{.every = 1, .columns = {"m", "x"}};
  EXPECT_EQ(last_row(solve(gathers_a_walk + "series m ~ walk(2, s)", options)),
            (std::vector{0.0, 0.0}));
  const RunResult linear = solve(gathers_a_walk + "series m = [1, 3] ~ walk(2, s)", options);
  EXPECT_CLOSE(value_at(linear, "m", 3), 2, 1e-12);
  EXPECT_CLOSE(last_row(linear)[1], 1 + 4 + 6 * 3, 1e-9);
  for (const std::string form : {"walk(2, s) step", "walk(2, s, step)"}) {
    for (const RunResult& each :
         each_way(model_of(gathers_a_walk + "series m = [1, 3] ~ " + form), options))
      EXPECT_CLOSE(last_row(each)[1], 2 + 6 * 3, 1e-9);
  }
}

TEST(Walks, TheirValuesMayBeSetBeyondTheModelsSpan) {
  const Model model = model_of(gathers_a_walk + "series m ~ walk(2, s) step");
  for (const Solver& solver : {Solver(), Solver{.step = 0.3}}) {
    const RunOptions options{.parameters = {{"m[20]", 2}, {"m[900]", 7}},
                             .until = 50,
                             .columns = {"x"},
                             .solver = solver};
    EXPECT_CLOSE(last_row(run(model, options))[0], 20, 1e-9);
    const SweepResult swept = sweep(model, {.run = {.solver = solver},
                                            .vary = {{"m[4]", Variation::Kind::List, {1, 2, 3}}},
                                            .measures = {"final(x)"}});
    for (std::size_t k = 0; k < 3; ++k)
      EXPECT_CLOSE(swept["final(x)"][k], 2.0 * static_cast<double>(k + 1), 1e-9);
  }
}

TEST(Walks, AreDrawnInStochasticRunsAfterTheirSavedValues) {
  constexpr double runs = 2000;
  const Model model = model_of(
      "time 0 to 10 | index k = a, b | parameter s[k] = 0.5, 2 | compartment A = 5 | A -> @ A | "
      "series m[j in k] = "
      "[1, 3] ~ walk(2, s[j]) | at 3: s[a] = 9");
  for (const Solver& solver :
       {Solver{.method = "gillespie"}, Solver{.method = "binomial", .step = 0.05}}) {
    const SweepOptions options{.run = {.solver = solver, .runs = 2000},
                               .measures = {"at(m[a], 2)", "final(m[a])", "final(m[b])"}};
    const SweepResult result = sweep(model, options);
    EXPECT_EQ(std::ranges::count(result["at(m[a], 2)"], 1), runs);
    double product = 0;
    double squares = 0;
    for (std::size_t k = 0; k < result.table.rows(); ++k) {
      // Four steps of each.
      const double a = (result["final(m[a])"][k] - 1) / (2 * 0.5);
      const double b = (result["final(m[b])"][k] - 3) / (2 * 2);
      product += a * b / runs;
      squares += (a * a + b * b) / 2 / runs;
    }
    EXPECT_NEAR(product, 0, 4 / std::sqrt(runs));
    EXPECT_NEAR(squares, 1, 4 / std::sqrt(runs));
    const RunResult first =
        run(model, {.until = 20, .every = 10, .columns = {"m[b]"}, .solver = solver});
    EXPECT_EQ(first["m[b]"][1], result["final(m[b])"][0]);
  }
}

TEST(Priors, AreListedAndChangeNoRun) {
  const std::string rest =
      " | index k = 1..2 | time 0 to 1 | A -> @ sum(r) * A | compartment A = 1";
  const Model model =
      model_of("parameter c = 0.5 ~ beta(2, 2) | parameter r[k] = 1, 2 ~ gamma(mean = c, sd = 1)" +
               rest + " ~ lognormal(0, 1)");
  EXPECT_EQ(model.check().priors,
            (std::vector<std::string>{"c ~ beta(2, 2)", "r ~ gamma(mean = c, sd = 1)",
                                      "A ~ lognormal(0, 1)"}));
  EXPECT_TRUE(model.check().warnings.empty());
  EXPECT_CLOSE(last_row(run(model))[0], std::exp(-3), 1e-6);
}

TEST(Priors, FaultsNameTheirCause) {
  for (const auto& [line, cause] : std::vector<std::pair<std::string, std::string>>{
           {"parameter a ~ normal(0, 1)", "a first guess comes before the prior"},
           {"parameter a = 1 ~ poisson(3)", "distribution of counts"},
           {"parameter a = 1 ~ normal(0, 0)", "no spread"},
           {"parameter a = 1 ~ beta(mean = 0.5, sd = 2)", "not valid"},
           {"parameter a = 1 ~ normal(A, 1)", "a prior cannot"},
           {"parameter a = 1 ~ walk(7, 1)", "series drift"},
           {"series m ~ normal(0, 1)", "not a walk"},
           {"series m ~ walk(0, 1)", "must be positive"},
           {"series m ~ walk(1, -1)", "must be positive"},
           {"series m ~ walk(1, A)", "spread of a walk"},
           {"index k = 1..2 | series m[k] = [1, 2, 3] ~ walk(1, 1)", "2 strata, but 3 values"}}) {
    const std::string text = "compartment A = 1 | " + line;
    EXPECT_REFUSED(model_of(text), cause);
  }
  EXPECT_REFUSED(solve(gathers_a_walk + "series m ~ walk(1e-9, s)"), "more than 1e5 steps");
  EXPECT_REFUSED(solve(gathers_a_walk + "series m ~ walk(1, s)", {.parameters = {{"m", 1}}}),
                 "m[1]");
}

TEST(Walks, TakeNoNameFromOlderFiles) {
  EXPECT_CLOSE(
      last_row(solve("time 0 to 1 | parameter walk = 2 | compartment A = 1 | A -> @ walk * A"))[0],
      std::exp(-2), 1e-6);
}

}  // namespace epistep::test
