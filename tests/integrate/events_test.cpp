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

TEST(Events, AnActionWorksOnAllItsStrataAtOnce) {
  for (const RunResult& result : each_way(load_case("solver/ageing"), {.every = 1}))
    EXPECT_EQ(row_of(result, 1), (std::vector<double>{0, 100, 200, 700}));
  const std::string groups =
      "index k = 1..2 | compartment S = 30 | compartment V[k] = 1, 3 | at 1: ";
  EXPECT_EQ(last_row(solve(groups + "V = V / sum(V)", {.until = 2})),
            (std::vector<double>{30, 0.25, 0.75}));
  // They ask for 60, and share what there is.
  EXPECT_EQ(last_row(solve(groups + "move 20 * a from S to V[a in k]", {.until = 2})),
            (std::vector<double>{0, 11, 23}));
}

TEST(Events, TimesMayBeListedOrRepeatUntilAnEnd) {
  for (const std::string times :
       {"3, 5, 7, 9", "9, 3, 5, 7", "3 every 2 until 9", "3, 5 every 4 until until"}) {
    const Model model =
        model_of("parameter until = 10 | variable x = 0 | at " + times + ": x = x + t");
    for (const RunResult& result : each_way(model, {.until = 20, .every = 5}))
      EXPECT_EQ(result["x"].back(), 24) << times;
    EXPECT_EQ(model.check().events.size(), 1U);
  }
  EXPECT_REFUSED(model_of("variable x = 0 | at 3 until 9: x = 1"),
                 "only an event that repeats ends");
}

TEST(Events, ATriggerMayActAfterADelay) {
  // The condition turns true at 1, 3, 5 and so on, and stays so for a day.
  const std::string start = "variable x = 0 | when mod(t, 2) >= 1 after ";
  for (const Solver& solver : {Solver{}, Solver{.step = 0.3}}) {
    for (const auto& [rest, sum] : {std::pair<std::string, double>("4.5", 5.5 + 7.5),
                                    {"0", 1 + 3 + 5 + 7},
                                    {"t / 2", 1.5 + 4.5 + 7.5},
                                    {"0.5 unless undone", 1.5 + 3.5 + 5.5 + 7.5},
                                    {"2.5 unless undone", 0}}) {
      for (const RunResult& result : each_way(model_of(start + rest + ": x = x + t"),
                                              {.until = 8, .every = 4, .solver = solver}))
        EXPECT_CLOSE(result["x"].back(), sum, 1e-11) << rest;
    }
  }
  EXPECT_FAILS(solve(start + "-1: x = 1", {.until = 2}), "it cannot act after -1");
}

TEST(Events, AnEqualityOfTimeFiresInATriggerAndIsWarnedOfInARate) {
  for (const Solver& solver : {Solver{}, Solver{.step = 7}}) {
    for (const RunResult& result :
         each_way(load_case("solver/equality-in-time"), {.every = 333, .solver = solver}))
      EXPECT_EQ(result["V"].back(), 750);
    EXPECT_EQ(solve("variable x = 0 | when t == 2.5 and x < 1: x = 4",
                    {.until = 9, .solver = solver})["x"]
                  .back(),
              4);
  }
  const Model model = model_of("compartment S = 9 | S -> @ if(t == 5, 3, 0) * S");
  EXPECT_CONTAINS(run(model, {.until = 9}).warnings.at(0), "nothing flows in an instant");
  EXPECT_CONTAINS(model.check().warnings.at(0), "nothing flows in an instant");
  EXPECT_TRUE(solve("compartment S = 9 | S -> @ if(floor(t) == 5, 3, 0) * S", {.until = 9})
                  .warnings.empty());
}

}  // namespace epistep::test
