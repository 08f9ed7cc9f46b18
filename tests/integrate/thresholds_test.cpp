// Rates that switch at thresholds of the state, against closed forms.
#include "helpers.hpp"

namespace epistep::test {

TEST(Thresholds, FlowsOnOneThresholdShareTheDoses) {
  const RunOptions options{.every = 100,
                           .columns = {"cumulative(old) + cumulative(young)", "Sold", "Vold"}};
  for (const RunResult& result : each_way(load_case("solver/priority"), options)) {
    EXPECT_CLOSE(last_row(result)[0], 1.2e7, 1e-10);
    EXPECT_CLOSE(last_row(result)[1], 1, 1e-9);
    EXPECT_CLOSE(last_row(result)[2], 1e6 - 1, 1e-12);
    EXPECT_TRUE(result.warnings.empty());
    EXPECT_LT(result.steps, 30U);
  }
}

TEST(Thresholds, HoweverTheyAreSpelled) {
  for (const std::string other : {"Sold <= 1", "not (Sold > 1)", "Sold < 1", "1 - Sold >= 0",
                                  "Sold / N <= 1 / N", "2 * Sold < 2"}) {
    const RunResult result = solve(
        "compartment Sold = 1e3 | compartment Vold = 0 | compartment Y = 1e6 | let N = Sold + Vold "
        "+ Y | "
        "old: Sold -> Vold @ if(Sold > 1, 30, 0) | Vold -> Sold @ Vold / 200 | "
        "young: Y -> @ if(" +
            other + ", 30, 0)",
        {.until = 400, .columns = {"cumulative(old) + cumulative(young)"}});
    EXPECT_CLOSE(last_row(result)[0], 12'000, 1e-9) << other;
  }
}

TEST(Thresholds, ACapIsHeldInLongSteps) {
  for (const RunResult& result : each_way(load_case("solver/coverage-cap"), {.every = 100})) {
    for (const std::string group : {"V[1]", "V[2]", "V[3]"})
      EXPECT_CLOSE(result[group].back(), 18'000, 1e-11);
    EXPECT_LT(result.steps, 100U);
  }
}

TEST(Thresholds, SlidingEndsWhereTheWeightLeavesItsRange) {
  // x reaches 1 at 2 - sqrt(2), stays until t = 2, and then falls by (t - 2)^2 / 2.
  const Model falls = model_of("variable x = 0 | x' = if(x < 1, 2, 0) - t");
  // The same with the sign of the drift turned: it rises by (t - 2)^2 / 2.
  const Model rises = model_of("variable x = 2 | x' = if(x > 1, -2, 0) + t");
  for (const auto& [model, last] : {std::pair(falls, -1.0), {rises, 3.0}}) {
    for (const RunResult& result : each_way(model, {.until = 4, .every = 1})) {
      EXPECT_CLOSE(result["x"][1], 1, 1e-11);
      EXPECT_CLOSE(result["x"][2], 1, 1e-11);
      EXPECT_CLOSE(result["x"][4], last, 1e-10);
    }
  }
}

TEST(Thresholds, TheMeanIsOfTheRateAndNotOfTheCondition) {
  // The weight is 1/4, so y gains 9 for a quarter of the time and 1 for the rest.
  const RunResult result = solve(
      "variable x = 1 | variable y = 0 | let c = if(x < 1, 3, 1) | x' = if(x < 1, 3, -1) | y' = c "
      "* c",
      {.until = 2});
  EXPECT_CLOSE(result["y"].back(), 6, 1e-10);
}

TEST(Thresholds, SeveralSlideAtOnceThoughEachWeightDependsOnTheOther) {
  // 2 u + v = 1 + t / 10 and u + 3 v = 2, so u = (1 + 0.3 t) / 5.
  const Model model = model_of(
      "variable x = 0 | variable y = 0 | variable z = 0 | x' = 1 + t / 10 - 2 * (x > 0) - (y > 0) "
      "| "
      "y' = 2 - (x > 0) - 3 * (y > 0) | z' = x > 0");
  for (const RunResult& result : each_way(model, {.until = 10, .every = 10})) {
    EXPECT_NEAR(result["x"].back(), 0, 1e-10);
    EXPECT_NEAR(result["y"].back(), 0, 1e-10);
    EXPECT_CLOSE(result["z"].back(), 5, 1e-10);
  }
}

TEST(Thresholds, ALockdownOnPrevalenceSpiralsInAndThenHoldsIt) {
  const Model model = model_of(
      "compartment S = 1e9 | compartment E = 0 | compartment I = 10 | S -> E @ if(I > 100, 0.1, "
      "0.4) * I * S / 1e9 | "
      "E -> I @ E / 3 | I -> @ I / 5");
  for (const RunResult& result : each_way(model, {.until = 300, .every = 100})) {
    EXPECT_CLOSE(result["I"].back(), 100, 1e-5);
    EXPECT_CLOSE(result["E"].back(), 60, 1e-6);
    EXPECT_LT(result.steps, 1000U);
  }
}

TEST(Thresholds, SlidingGoesOnInAStiffModel) {
  const Model model = model_of(
      "compartment H = 0 | compartment A = 0 | compartment B = 0 | -> H @ if(H < 10, 5, 0) | "
      "H -> A @ (0.2 + 0.1 * sin(t)) * H | A -> B @ 1e8 * A");
  const RunResult result = run(model, {.parameters = {{"H", 10}}, .until = 20});
  EXPECT_CLOSE(result["H"].back(), 10, 1e-11);
  EXPECT_CLOSE(result["B"].back(), 41 - std::cos(20), 1e-6);
  EXPECT_LT(result.steps, 2000U);
}

TEST(Thresholds, ARateNeedsNoValueOnTheFarSide) {
  // sqrt(x - 1) falls at the rate 1/2 + 1 / (2 sqrt(x - 1)), and x then at 1.
  for (const std::string rate : {"if(x > 1, sqrt(x - 1), 0)", "sqrt(max(x - 1, 0))"}) {
    const RunResult result = solve("variable x = 2 | x' = -1 - " + rate, {.until = 3});
    EXPECT_CLOSE(result["x"].back(), 1 - (3 - 2 * (1 - std::log(2))), 1e-6) << rate;
  }
}

TEST(Thresholds, AnEventMayTakeTheStateOffOne) {
  const RunResult result = solve(
      "parameter cap = 5 | compartment V = 0 | -> V @ if(V < cap, 2, 0) | V -> @ 1 | at 10: V = 8 "
      "| at 20: cap = 7",
      {.until = 25, .every = 1});
  for (const auto& [t, value] : {std::pair(9, 5), {12, 6}, {19, 5}, {21, 6}, {25, 7}})
    EXPECT_CLOSE(result["V"][t], value, 1e-10) << t;
}

const std::array solvers_and_errors{std::pair(Solver{}, 1e-7),
                                    std::pair(Solver{.step = 0.01}, 1e-3),
                                    std::pair(Solver{"mprk43", 0.01}, 1e-5)};

TEST(Thresholds, APriorityAmongManyGroupsGivesOutEveryDose) {
  for (const std::string none_older :
       {"sum(b in age, (b > a) * open[b]) == 0", "sum(b in age, (b > a) * open[b]) < 0.5",
        "sum(b in age, (b > a) * S[b]) <= 0"}) {
    const Model model = model_of(
        "index age = 1..9 | compartment S[a in age] = if(a == 1, 1e4, 100) | compartment V[age] = "
        "0 | "
        "let open[a in age] = S[a] > 0 and V[a] < 1e4 | V -> S @ 0.01 * V | "
        "vac[a in age]: S[a] -> V[a] @ if(open[a] and " +
        none_older + ", 200, 0)");
    for (const auto& [solver, tolerance] : solvers_and_errors) {
      const RunResult result =
          run(model, {.until = 30, .columns = {"cumulative(vac)", "V"}, .solver = solver});
      EXPECT_CLOSE(last_row(result)[0], 6000, tolerance) << none_older << solver.method;
      EXPECT_CLOSE(last_row(result)[1], 2e4 * (1 - std::exp(-0.3)), tolerance);
      EXPECT_TRUE(result.warnings.empty());
    }
  }
}

TEST(Thresholds, AStockGivesAsManyDosesAsArePutToUse) {
  // V = 1e4 (1 - e^(-t / 100)) until S is empty. Then 10 a day wane and take a dose again.
  const double emptied = -100 * std::log(0.9);
  const double used_up = emptied + (1500 - 100 * emptied) / 10;
  for (const std::string dose : {"if(Stock > 0, 100 * S[r] / sum(S), 0)",
                                 "if(Stock > 0 and sum(S) > 0, 100 * S[r] / sum(S), 0)",
                                 "(Stock > 0) * (S[r] > 0) * 100 * S[r] / sum(S)"}) {
    const Model model = model_of(
        "index reg = a, b | compartment S[reg] = 600, 400 | compartment V[reg] = 0 | "
        "compartment Stock = 1500 | vac[r in reg]: S[r] -> V[r] @ dose[r] | V -> S @ 0.01 * V | "
        "Stock -> @ sum(dose) | let dose[r in reg] = " +
        dose);
    for (const auto& [solver, tolerance] : solvers_and_errors) {
      const RunResult result = run(
          model, {.until = 100, .columns = {"cumulative(vac)", "V", "Stock"}, .solver = solver});
      EXPECT_CLOSE(last_row(result)[0], 1500, tolerance) << dose << solver.method;
      EXPECT_CLOSE(last_row(result)[1], 1000 * std::exp((used_up - 100) / 100), tolerance) << dose;
      EXPECT_EQ(last_row(result)[2], 0);
    }
  }
}

TEST(Thresholds, AllOnADelayedFlowArriveThoughStepsAreCut) {
  const std::string seir =
      "compartment S = 9990 | compartment E = 0 | compartment I = 10 | compartment R = 0 | "
      "S -> E @ b * S * I / 1e4 | E -> I @ E / 3 * (t < 300) after 2.3 | I -> R @ I / 5 | ";
  for (const std::string rule :
       {"let b = if(I > 300, 0.1, 0.5) | S -> R @ 20",
        "parameter b = 0.5 | when I > 300: b = 0.1 | when I < 200: b = 0.5"}) {
    const RunResult result = solve(seir + rule, {.until = 400, .columns = {"S + E + I + R"}});
    EXPECT_CLOSE(last_row(result)[0], 1e4, 1e-14) << rule;
  }
}

TEST(Thresholds, AdaptivePatankarMethodsSlideToo) {
  for (const std::string method : {"mprk22", "mprk43"}) {
    const RunResult result =
        run(load_case("solver/priority"),
            {.columns = {"cumulative(old) + cumulative(young)"}, .solver = {method}});
    EXPECT_CLOSE(last_row(result)[0], 1.2e7, 1e-3) << method;
    EXPECT_TRUE(result.warnings.empty());
  }
}

}  // namespace epistep::test
