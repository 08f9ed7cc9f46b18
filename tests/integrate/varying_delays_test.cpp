// Delays that vary with time or state, against closed forms.
#include <numbers>

#include "helpers.hpp"

namespace epistep::test {

TEST(VaryingDelays, EachKeepsTheDelayWithWhichTheyLeft) {
  // Those who arrive at t = 100 left at the s for which s + eip(s) = 100.
  double s = 90;
  for (int round = 0; round < 100; ++round) s = 90 - 4 * std::sin(2 * std::numbers::pi * s / 100);
  for (const auto& [solver, tolerance] :
       {std::pair(Solver{}, 1e-7), {{"mprk43", 0.1}, 1e-5}, {{.step = 0.01}, 1e-4}}) {
    for (const RunResult& result :
         each_way(load_case("solver/varying-delay"), {.every = 50, .solver = solver}))
      EXPECT_CLOSE(result["Im"].back(), 1000 * (1 - std::exp(-0.01 * s)), tolerance);
  }
}

TEST(VaryingDelays, AllArriveOnceThoughSomeOvertakeOthers) {
  const std::string start =
      "parameter d = 20 | compartment A = 100 | compartment B = 0 | A -> B @ 10 after ";
  // One leaves every tenth of a day until t = 10. Each has the time by which half have arrived.
  for (const auto& [delay, halfway] : {std::pair<std::string, double>("max(30 - 2 * t, 1)", 25),
                                       {"d | at 5: d = 2", 15},
                                       {"if(A > 50, 20, 2)", 15},
                                       {"20 - t + (t - 5)^2 / 5", 21.25},
                                       {"3 + A / 5", 18}}) {
    for (const Solver& solver : {Solver{}, Solver{"mprk22", 0.005}}) {
      const RunResult result = solve(start + delay, {.until = 40, .every = 0.25, .solver = solver});
      EXPECT_CLOSE(value_at(result, "B", halfway), 50, solver.step ? 2e-3 : 1e-6) << delay;
      EXPECT_CLOSE(result["B"].back(), 100, 1e-11) << delay;
      EXPECT_GE(smallest(result), 0);
    }
  }
}

TEST(VaryingDelays, AllMayBeDueAtOneMoment) {
  const RunResult result =
      solve("compartment A = 100 | compartment B = 0 | A -> B @ 10 after max(20.5 - t, 1)",
            {.until = 25, .every = 1});
  EXPECT_EQ(result["B"][20], 0);
  EXPECT_CLOSE(result["B"][21], 100, 1e-11);
}

TEST(VaryingDelays, OneMayShrinkToZeroButNoFurther) {
  const std::string start = "compartment S = 1e4 | compartment V = 0 | S -> V @ 10 after ";
  EXPECT_CLOSE(solve(start + "max(0, 5 - t / 10)", {.until = 100})["V"].back(), 1000, 1e-12);
  for (const Solver& solver : {Solver{}, Solver{.step = 0.1}}) {
    EXPECT_FAILS(solve(start + "5 - t / 10", {.until = 100, .solver = solver}),
                 "a delay must be 0 or more");
  }
}

TEST(VaryingDelays, ALagMayDependOnTimeOrState) {
  // x = t, which is 0 before the start.
  for (const auto& [lag, integral] : {std::pair<std::string, double>("lag(x, 1 + t / 2)", 16),
                                      {"lag(x, 1 + x / 2)", 16},
                                      {"lag(lag(x, 1 + t / 2), 2)", 9}}) {
    for (const RunResult& result :
         each_way(model_of("variable x = 0 | variable y = 0 | x' = 1 | y' = " + lag),
                  {.until = 10, .every = 10}))
      EXPECT_CLOSE(result["y"].back(), integral, 1e-6) << lag;
  }
  // y = e^t solves it from t = 1 on, where the lag has left the start behind.
  const RunResult result = solve(
      "variable y = 1 | let tau = 0.5 + 0.4 * sin(y) | y' = if(t < 1, y, exp(tau) * lag(y, tau))",
      {.until = 3});
  EXPECT_CLOSE(result["y"].back(), std::exp(3), 1e-6);
}

TEST(VaryingDelays, OneThatTurnsNegativeIsNamedAndAnalysisRefusesThem) {
  const std::string text =
      "compartment A = 1 | compartment B = 0 | A -> B @ A after if(t < 3, 1, -1)";
  EXPECT_FAILS(solve(text, {.until = 5}), "a delay must be 0 or more, but one is -1 at t = 3");
  EXPECT_REFUSED(analyze(model_of(text)), "the analysis needs constant delays");
}

}  // namespace epistep::test
