// Rates that touch zero, cancel, or change sign, and spans that are very long.
#include <fmt/format.h>

#include "helpers.hpp"
#include "support/text.hpp"

namespace epistep::test {

TEST(HardRates, ARateMayTouchZeroInAStiffModel) {
  for (const RunResult& result : each_way(load_case("solver/dusk"), {.every = 1})) {
    EXPECT_CLOSE(result["A"].back(), std::exp(-0.75), 1e-6);
    EXPECT_GE(smallest(result), 0);
  }
}

TEST(HardRates, ALongSpanIsNoReasonToStop) {
  for (const RunResult& result :
       each_way(load_case("solver/robertson"), {.every = 1e11, .solver = {"mprk43"}}))
    EXPECT_CLOSE(result["u1"].back(), 2.08334e-8, 1e-4);
  const Model measles = Model::load("measles");
  const RunResult brief = run(measles, {.until = 30, .every = 10, .solver = {"mprk43"}});
  const RunResult long_run = run(measles, {.until = 3e4, .every = 10, .solver = {"mprk43"}});
  EXPECT_EQ(row_of(long_run, 2), row_of(brief, 2));
}

TEST(HardRates, ATroughDoesNotRoundToExtinction) {
  for (const RunResult& result : each_way(load_case("solver/one-minus-exp"), {.every = 600}))
    EXPECT_CLOSE(result["R"].back(), 782'413, 2e-6);
  // Each is x to first order, so I falls to 1e-44 and is back at 1 in the end.
  for (const std::string form :
       {"(1 - exp(-x))", "(exp(x) - 1)", "log(1 + x)", "(0 - log(1 - x))", "(1 - (1 - x / 3)^3)",
        "(1 - (1 - 0.5)^(x / log(2)))", "(2 - 2 * exp(-x / 2))", "expm1(x)", "log1p(x)"}) {
    const RunResult result = solve(
        "compartment I = 1 | let x = I * 1e-12 | I -> @ I | -> I @ if(t > 100, 2e12, 0) * " + form,
        {.until = 200});
    EXPECT_CLOSE(result["I"].back(), 1, 1e-5) << form;
  }
}

TEST(HardRates, AnInfectionThatUnderflowsIsWarnedOf) {
  const std::string sir =
      "compartment S = 9 | compartment I = 1 | compartment R = 0 | S -> I @ S * I / 10 | I -> R @ "
      "I";
  for (const Solver& solver : {Solver{}, Solver{.step = 0.5}}) {
    EXPECT_TRUE(solve(sir, {.until = 300, .solver = solver}).warnings.empty());
    EXPECT_CONTAINS(join(solve(sir, {.until = 1e4, .solver = solver}).warnings),
                    "I has fallen below 1e-280");
  }
  EXPECT_TRUE(solve("compartment X = 1 | X -> @ X", {.until = 1e4}).warnings.empty());
}

TEST(HardRates, CrowdedBirthsDoNotOvershootInLongSteps) {
  for (const std::string method : {"nsfd", "nsfd-sequential", "nsfd-pc", "mprk22", "mprk43"}) {
    const RunOptions options{
        .every = 100, .columns = {"A", "incidence(eggs)"}, .solver = {method, 1}};
    for (const RunResult& result : each_way(load_case("solver/logistic-births"), options)) {
      EXPECT_CLOSE(last_row(result)[0], 1875, 1e-8) << method;
      EXPECT_CLOSE(last_row(result)[1], 100 * 0.33 * 1875, 1e-7) << method;
    }
  }
}

TEST(HardRates, AStiffModelWithManyStrataTakesLongSteps) {
  // With no latent stage to speak of, it is the same model with E -> I at once.
  const Model model = load_case("solver/stiff-regions");
  const RunOptions options{.every = 100, .columns = {"sum(R)"}};
  const RunResult result = run(model, options);
  EXPECT_LT(result.steps, 1000U);
  std::string text = model.text();
  text.replace(text.find("-> E[a,r,v]"), 4, "-> I");
  EXPECT_CLOSE(last_row(result)[0], last_row(run(Model::parse(text), options))[0], 1e-4);
}

TEST(HardRates, SumsOverStrataAreExactInTheJacobian) {
  // Each group relaxes to the mean of all at the rate 1e6, and the total decays at the rate 1.
  const Model model = model_of(
      "index k = 1..300 | compartment X[a in k] = a | [a in k]: -> X[a] @ 1e6 * sum(X) / 300 | X "
      "-> @ (1e6 + 1) * X");
  const RunResult result = run(model, {.until = 3, .every = 3});
  EXPECT_CLOSE(result["X[7]"].back(), 150.5 * std::exp(-3), 1e-6);
  EXPECT_LT(result.steps, 400U);
}

TEST(HardRates, ImplicitSchemesTakeALongSumAsTheyTakeOneCompartment) {
  // Equal strata that read their mean follow the model of one.
  const auto model = [](int strata, const std::string& infection) {
    return fmt::format(
        "index k = 1..{0} | compartment S[k] = 9 | compartment I[k] = 1 | let M = (sum(S) + "
        "sum(I)) "
        "/ {0} | let P = sum(I) / {0} | S -> I @ 0.1 * S * {1} | -> S[a in k] @ 0.3 * M + 1 | "
        "S -> @ 0.02 * S * (M + 1) | I -> @ 0.4 * I",
        strata, infection);
  };
  for (const std::string method : {"nsfd-theta", "matrix-1", "matrix-2", "matrix-3", "matrix-4"}) {
    const std::string infection = method == "nsfd-theta" ? "P" : "I";
    const RunOptions options{.until = 10,
                             .columns = {"S[1]", "I[1]"},
                             .solver = {.method = method, .step = 0.5, .phi = "h"}};
    const std::vector<double> one = last_row(solve(model(1, infection), options));
    const std::vector<double> many = last_row(solve(model(150, infection), options));
    for (std::size_t i = 0; i < 2; ++i) EXPECT_CLOSE(many[i], one[i], 1e-11) << method;
  }
}

TEST(HardRates, TheThetaMethodKeepsCoupledStrataPositiveAtAnyStep) {
  for (const int strata : {30, 120}) {
    const std::string model = fmt::format(
        "index k = 1..{} | compartment S[a in k] = 5 + a | compartment I[a in k] = a / 100 | "
        "S[a in k] -> I[a] @ (2 + sin(a)) * S[a] * sum(I) / 100 | I -> S @ 0.3 * I",
        strata);
    for (const double step : {0.1, 10.0, 1000.0}) {
      const RunResult result = solve(model, {.until = 300 * step, .solver = {"nsfd-theta", step}});
      EXPECT_GE(smallest(result), 0) << strata << " " << step;
      EXPECT_LE(drift(result), 1e-13);
    }
  }
}

TEST(HardRates, TheThetaMethodKeepsAGrowingPopulationPositive) {
  const std::string model =
      "parameter A = 1000 | compartment S = 40 | compartment I = 1 | compartment R = 0 | -> S @ A "
      "| "
      "S -> I @ 0.01 * S * I | I -> R @ 0.5 * I | S -> @ S / 100 | I -> @ I / 100 | R -> @ R / 100";
  for (const double step : {0.1, 1.0, 100.0})
    EXPECT_GE(smallest(solve(model, {.until = 200 * step, .solver = {"nsfd-theta", step}})), 0);
}

}  // namespace epistep::test
