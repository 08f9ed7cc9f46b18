#include "helpers.hpp"

namespace epistep::test {

/// Every method, with a step that does not divide the times of the tests.
std::vector<Solver> every_solver() {
  std::vector<Solver> solvers;
  for (const Method& method : methods()) {
    if (method.fixed_step) solvers.push_back({std::string(method.name), 0.0007});
    if (method.adaptive) solvers.push_back({std::string(method.name)});
  }
  return solvers;
}

TEST(Events, HappenOnTimeUnderEveryMethod) {
  const Model model = model_of(
      "time 0 to 4 | parameter k = 0 | parameter twice = 2 * k | compartment S = 8 | compartment V "
      "= 0 | compartment X = 1 | "
      "variable clock = -1 | clock' = 1 | variable seen = 0 | X -> @ twice * X | "
      "at 1 every 1.5: move 0.5 * S from S to V | at 2: k = 0.25 | when clock > 0.5: seen = t");
  for (const Solver& solver : every_solver()) {
    SCOPED_TRACE(solver.method);
    const RunResult result = run(model, {.every = 0.5, .solver = solver});
    EXPECT_EQ(result["S"], (std::vector<double>{8, 8, 4, 4, 4, 2, 2, 2, 1}));
    EXPECT_EQ(value_at(result, "X", 2), 1);
    EXPECT_CLOSE(result["X"].back(), std::exp(-1), 1e-3);
    EXPECT_CLOSE(result["seen"].back(), 1.5, 1e-10);
  }
}

TEST(Events, AFixedStepIsCutToLandAndKeepsItsGrid) {
  const RunResult result =
      solve("compartment X = 1 | X -> @ X | at 1.25: X = 2", {.until = 3, .solver = {.step = 1}});
  EXPECT_EQ(result.time(), (std::vector<double>{0, 1, 1.25, 2, 3}));
  EXPECT_EQ(result["X"][2], 2);
  EXPECT_CLOSE(result["X"][3], 2 / 1.75, 1e-15);
}

TEST(Events, ARepeatThatBeganLongBeforeZeroFiresOnceEachTime) {
  const auto firings = [](const std::string& schedule, const RunOptions& options) {
    return solve("variable n = 0 | at " + schedule + ": n = n + 1", options)["n"].back();
  };
  for (const Solver& solver : {Solver{}, Solver{.step = 0.25}}) {
    EXPECT_EQ(firings("-3650 every 365", {.until = 7, .solver = solver}), 1);
    EXPECT_EQ(firings("-700 every 0.7", {.until = 7, .solver = solver}), 11);
    EXPECT_EQ(firings("-1001 every 7", {.from = -1001, .until = 70, .solver = solver}), 154);
  }
}

TEST(Events, AMoveTakesNoMoreThanThereIs) {
  EXPECT_EQ(last_row(solve("compartment S = 3 | compartment V = 0 | at 0: move 5 from S to V",
                           {.until = 1})),
            (std::vector<double>{0, 3}));
}

TEST(Events, ATriggerFiresEachTimeItsConditionTurnsTrue) {
  const RunResult result = solve(
      "variable n = 0 | compartment X = 1 | -> X @ X | when X > 2: X = 1; n = n + 1", {.until = 7});
  EXPECT_EQ(result["n"].back(), 10);
  EXPECT_CLOSE(result["X"].back(), std::exp(7 - 10 * std::numbers::ln2), 1e-7);
}

TEST(Events, ATriggerSeesAConditionThatHoldsOnlyWithinAStep) {
  const RunResult result =
      solve("variable x = 0 | x' = 2 - 2 * t | variable seen = 0 | when x > 0.999999: seen = t",
            {.until = 100});
  EXPECT_CLOSE(result["seen"].back(), 0.999, 1e-9);
}

TEST(Events, TheirTimesMayBeSwept) {
  const Model model = model_of(
      "parameter a = 1 | parameter k = 0 | compartment X = 1 | X -> @ k * X | at a: k = 1");
  for (const Solver& solver : {Solver{}, Solver{"rk4", 0.01}}) {
    const SweepResult result = sweep(
        model, {.run = {.until = 3, .solver = solver}, .vary = {Variation::parse("a=0:3:101")}});
    for (std::size_t row = 0; row < 101; ++row)
      EXPECT_CLOSE(result["final(X)"][row], std::exp(result["a"][row] - 3), 1e-7);
  }
}

TEST(Events, AChatteringTriggerStopsTheRun) {
  EXPECT_FAILS(
      solve("parameter v = 1 | variable x = 0 | x' = v | when x > 1: v = -1 | when x < 1: v = 1",
            {.until = 10}),
      "chatters");
}

TEST(Events, ThoseThatCannotHappenAreToldOf) {
  EXPECT_CONTAINS(solve("compartment X = 2 | when X > 1: X = 0", {.until = 1}).warnings.at(0),
                  "holds at the start");
  EXPECT_CONTAINS(solve("compartment X = 2 | at 1: X = 0", {.from = 2, .until = 3}).warnings.at(0),
                  "before the start");
  EXPECT_FAILS(solve("compartment X = 2 | at 1: X = -1", {.until = 3}), "negative");
}

TEST(Events, AnActionSeesWhatFollowsFromThoseBeforeIt) {
  const RunResult result = solve(
      "time 0 to 2 | parameter a = 1 | parameter b = 2 * a | parameter c = b + 1 | variable x = 0 "
      "| "
      "variable y = 0 | variable z = 0 | at 1: a = 5; x = c; a = a + 1; y = a; z = lag(a, 0); a = "
      "7",
      {.every = 2, .columns = {"x", "y", "z", "c"}});
  EXPECT_EQ(last_row(result), (std::vector<double>{11, 6, 6, 15}));
}

}  // namespace epistep::test
