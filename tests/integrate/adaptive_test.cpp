#include <fmt/format.h>

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>

#include "random_network.hpp"

namespace epistep::test {

TEST(Adaptive, AgreesWithOdeintOnRandomModels) {
  namespace odeint = boost::numeric::odeint;
  using Stepper =
      odeint::controlled_runge_kutta<odeint::runge_kutta_fehlberg78<std::vector<double>>>;
  for (unsigned seed = 0; seed < 100; ++seed) {
    const RandomNetwork network(seed, RandomNetwork::seasonal, 10);
    const Engine engine = seed % 25 == 0 ? engines().back() : Engine::Interpreter;
    const RunResult result =
        solve(network.text(), {.until = 4, .every = 0.05, .solver = {.engine = engine}});
    ASSERT_GE(smallest(result), 0) << network.text();
    ASSERT_LE(drift(result), 1e-13) << network.text();
    std::vector<double> x = network.initial;
    for (std::size_t row = 20; row <= 80; row += 20) {
      const double t = result.time()[row];
      odeint::integrate_adaptive(Stepper(Stepper::error_checker_type(1e-40, 1e-12)),
                                 std::cref(network), x, t - 1, t, 1e-3);
      for (std::size_t i = 0; i < x.size(); ++i) {
        ASSERT_NEAR(row_of(result, row)[i], x[i], 1e-6 * x[i] + 1e-33) << network.text();
      }
    }
  }
}

TEST(Adaptive, KeepsItsGuaranteesOnStiffModelsThatDrain) {
  // Beyond the first 400: roots that drain in a circle, or beside a neighbour of 1e-60.
  std::vector<unsigned> seeds{747, 903, 909, 1141, 2039, 2455};
  for (unsigned seed = 0; seed < 400; ++seed) seeds.push_back(seed);
  for (const unsigned seed : seeds) {
    const RandomNetwork network(
        seed / 2, seed % 2 == 0 ? RandomNetwork::constant : RandomNetwork::square_root, 1e3);
    SCOPED_TRACE(network.text());
    RunResult result;
    ASSERT_NO_THROW(result = solve(network.text(), {.until = 10}));
    ASSERT_GE(smallest(result), 0);
    ASSERT_LE(drift(result), 1e-11);
  }
}

TEST(Adaptive, ARootOfAnEmptyCompartmentIsNoObstacle) {
  // X = t^2 solves X' = 3t - sqrt(X).
  EXPECT_CLOSE(
      solve("compartment X = 0 | -> X @ 3 * t | X -> @ sqrt(X)", {.until = 10})["X"].back(), 100,
      1e-6);
}

TEST(Adaptive, ATroughOf1eMinus150KeepsItsTiming) {
  // log I = 35 (t - 10)^2 / 10 - 350
  const RunResult result =
      solve("compartment I = 1 | -> I @ 7 * t * I | I -> @ 70 * I", {.until = 20, .every = 10});
  EXPECT_CLOSE(result["I"][1], std::exp(-350), 1e-5);
  EXPECT_CLOSE(result["I"][2], 1, 1e-5);
}

TEST(Adaptive, GoesOnThroughUnderflow) {
  const RunResult result =
      solve("compartment I = 1 | compartment R = 0 | I -> R @ I", {.until = 1e6});
  EXPECT_EQ(result["I"].back(), 0);
  EXPECT_CLOSE(result["R"].back(), 1, 1e-13);
  EXPECT_LT(result.steps, 3000U);
}

TEST(Adaptive, FillsALongEmptyChain) {
  std::string text = "compartment X0 = 1";
  for (int k = 1; k <= 30; ++k)
    text += fmt::format(" | compartment X{0} = 0 | X{1} -> X{0} @ X{1}", k, k - 1);
  const RunResult result = solve(text, {.until = 10, .every = 1});
  for (const int k : {1, 12, 29}) {
    for (const int t : {1, 10}) {
      EXPECT_CLOSE(result["X" + std::to_string(k)][t],
                   std::pow(t, k) * std::exp(-t) / std::tgamma(k + 1), 1e-6);
    }
  }
}

TEST(Adaptive, ACompartmentEmptiesPassesOnWhatItGetsAndFillsAgain) {
  // S = 10 - 3t + t^2 / 20 until it is 0; from t = 30 on, S = (t - 30)^2 / 20.
  const RunResult result =
      solve("compartment S = 10 | compartment V = 0 | -> S @ 0.1 * t | S -> V @ 3",
            {.until = 40, .every = 2});
  EXPECT_CLOSE(value_at(result, "S", 2), 4.2, 1e-9);
  EXPECT_EQ(value_at(result, "S", 20), 0);
  EXPECT_CLOSE(value_at(result, "V", 20), 30, 1e-8);
  EXPECT_CLOSE(value_at(result, "S", 40), 5, 1e-6);
}

TEST(Adaptive, ADrainedCompartmentStartsToFillAtAnyMoment) {
  for (const std::string method : {"auto", "mprk43"}) {
    const SweepResult result = sweep(
        model_of("parameter k = 1 | compartment A = 0 | -> A @ k * t | A -> @ 1"),
        {.run = {.until = 50, .solver = {method}}, .vary = {Variation::parse("k=0.03:3:60")}});
    for (std::size_t row = 0; row < 60; ++row) {
      const double k = result["k"][row];
      EXPECT_CLOSE(result["final(A)"][row], k / 2 * std::pow(50 - 1 / k, 2), 1e-5)
          << method << " " << k;
    }
  }
}

TEST(Adaptive, ConstantFlowsMayRunInACircle) {
  for (const std::string flows : {"A -> B @ 5 | B -> A @ 3", "B -> A @ 3 | A -> B @ 5"}) {
    const RunResult result =
        solve("compartment A = 10 | compartment B = 0 | " + flows, {.until = 60});
    EXPECT_EQ(result["A"].back(), 0);
    EXPECT_CLOSE(result["B"].back(), 10, 1e-12);
  }
}

TEST(Adaptive, RatesThatAreSmallDifferencesDoNotStopIt) {
  EXPECT_CLOSE(
      solve("compartment N = 10 | -> N @ 0.5 * N * (1 - N / 1000)", {.until = 2000})["N"].back(),
      1000, 1e-7);
  const RunResult switched = solve(
      "compartment S = 1 | compartment V = 0 | S -> V @ 0.01 * (1 + tanh(100 * (t - 200))) * S",
      {.until = 365});
  EXPECT_CLOSE(switched["S"].back(), std::exp(-3.3), 1e-7);
}

TEST(Adaptive, FindsANarrowWindowOfTheStateInARate) {
  for (const auto& [rate, integral] :
       {std::pair{"if(x > 100 and x < 101, 0.5, 0)", 0.5}, {"max(0, 1 - abs(x - 100))", 1.0}}) {
    const RunResult result =
        solve(fmt::format("variable x = 0 | x' = 1 | compartment S = 1 | S -> @ {} * S", rate),
              {.until = 365});
    EXPECT_CLOSE(result["S"].back(), std::exp(-integral), 1e-6) << rate;
  }
}

TEST(Adaptive, AVariableIsHeldToItsOwnSizeToo) {
  EXPECT_CLOSE(solve("variable x = -1 | x' = (t - 50) / 25 * x", {.until = 100})["x"].back(), -1,
               1e-6);
  EXPECT_NEAR(solve("variable x = 0 | x' = sin(t)^2 + cos(t)^2 - 1", {.until = 100})["x"].back(), 0,
              1e-11);
}

TEST(Adaptive, RowsWithinStiffStepsAreAccurate) {
  const RunResult result = solve("compartment X = 3 | -> X @ 1e9 * (2 + cos(t)) | X -> @ 1e9 * X",
                                 {.until = 100, .every = 1});
  for (std::size_t t = 0; t <= 100; ++t) EXPECT_CLOSE(result["X"][t], 2 + std::cos(t), 1e-6);
}

TEST(Adaptive, ABranchThatIsNotTakenDoesNotDefeatTheStiffScheme) {
  for (const std::string rate : {"if(t > 1000, 0.01, 0)", "if(C > 0, A * B / C, 0)"}) {
    const RunResult result = solve(
        "compartment A = 3 | compartment B = 1 | compartment C = 0 | "
        "A -> B @ 1e5 * A | B -> A @ 1e5 * B | A -> C @ " +
            rate,
        {.until = 10});
    EXPECT_CLOSE(result["A"].back(), 2, 1e-7);
    EXPECT_LT(result.steps, 500U) << rate;
  }
}

TEST(Adaptive, LandsOnPulsesHoweverTheyAreWritten) {
  const std::vector<std::pair<std::string, double>> pulses{
      {"if(mod(t, 100) < 0.01, 10, 0)", 0.4},
      {"100 * (floor(t / 0.01) == 20000)", 1},
      {"max(0, 100 - 1e4 * abs(t - 123))", 1},
      {"min(1e4 * max(t - 200, 0), 1e4 * max(200.02 - t, 0))", 1},
      {"100 * exp(-(100 * (t - 250))^2)", std::sqrt(std::numbers::pi)}};
  for (const auto& [rate, integral] : pulses) {
    EXPECT_CLOSE(solve("compartment S = 1 | S -> @ " + rate + " * S", {.until = 365})["S"].back(),
                 std::exp(-integral), 1e-7)
        << rate;
  }
}

TEST(Adaptive, LandsOnAPulseWhoseTimeIsSwept) {
  const Model model = model_of(
      "parameter a = 1 | compartment S = 1 | S -> @ if(t > a and t < a + 0.01, 50, 0) * S");
  const SweepResult result =
      sweep(model, {.run = {.until = 365}, .vary = {Variation::parse("a=1:364:77")}});
  for (const double last : result["final(S)"]) EXPECT_CLOSE(last, std::exp(-0.5), 1e-8);
}

TEST(Adaptive, SolvesRobertsonsProblemInFewSteps) {
  const Model model = model_of(
      "compartment A = 1 | compartment B = 0 | compartment C = 0 | A -> B @ 0.04 * A | B -> A @ "
      "1e4 * B * C | B -> C @ 3e7 * B^2");
  for (const Engine engine : engines()) {
    const RunResult result = run(model, {.until = 1e11, .solver = {.engine = engine}});
    // From the test set for initial value problems of the University of Bari.
    EXPECT_CLOSE(result["A"].back(), 0.2083340149701255e-7, 1e-6);
    EXPECT_CLOSE(result["B"].back(), 0.8333360770334713e-13, 1e-6);
    EXPECT_LT(drift(result), 1e-13);
    EXPECT_LT(result.steps, 2000U);
  }
}

TEST(Adaptive, TheOtherAdaptiveMethodsFollowTheirTolerance) {
  const Model model = load_case("incidence-is-not-a-rate");
  for (const std::string method : {"mprk22", "mprk43", "dopri5", "dop853", "rodas5p"}) {
    for (const double tol : {1e-4, 1e-7}) {
      const RunResult result = run(model, {.solver = {.method = method, .tol = tol}});
      EXPECT_CLOSE(result["I"].back(), 30000 / (1 + 299 * std::exp(-7)), 10 * tol) << method;
    }
  }
}

TEST(Adaptive, PlainDopri5GoesNegativeAndSaysSo) {
  const RunResult result =
      run(Model::load("whooping-cough"), {.until = 5, .solver = {.method = "dopri5", .tol = 1e-3}});
  EXPECT_LT(smallest(result), 0);
  EXPECT_CONTAINS(result.warnings.at(0), "I is negative");
}

TEST(Adaptive, RowsNeverChangeTheSteps) {
  const Model model = Model::load("rsv-gambia");
  EXPECT_EQ(last_row(run(model, {.every = 0.001})), last_row(run(model, {.every = 7})));
}

TEST(Adaptive, ARunThatCannotGoOnNamesTheTimeAndTheCause) {
  EXPECT_FAILS(solve("compartment X = 1 | growth: -> X @ X^2", {.until = 2}), "t = 1");
  EXPECT_FAILS(solve("compartment X = 1 | growth: -> X @ X^2", {.until = 2}), "'growth'");
  for (const Solver& solver : {Solver{}, Solver{.step = 0.25}, Solver{"mprk43", 0.25}}) {
    const RunOptions options{.until = 5, .solver = solver};
    EXPECT_FAILS(solve("compartment X = 1 | loss: X -> @ (3 - t) * X", options),
                 "the rate of 'loss' (X ->) is negative");
    EXPECT_FAILS(solve("compartment X = 1 | loss: X -> @ sqrt(3 - t) * X", options), "at t = 3");
    EXPECT_FAILS(solve("compartment X = 1 | compartment Y = 0 | X -> @ X / Y", options),
                 "not finite");
  }
}

TEST(Adaptive, ANegativeRateIsNamedThoughItsSourceStartsEmpty) {
  EXPECT_FAILS(solve("parameter p = 1.2 | compartment S = 1 | compartment E = 0 | "
                     "compartment A = 0 | S -> E @ S | mild: E -> A @ (1 - p) * E",
                     {.until = 5}),
               "the rate of 'mild' (E -> A) is negative");
}

}  // namespace epistep::test
