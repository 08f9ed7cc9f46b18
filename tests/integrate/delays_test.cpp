#include "helpers.hpp"

namespace epistep::test {

/// x' = -x(t - tau) from a constant history of 1, by the method of steps.
double delayed_decay(double t, double tau) {
  double sum = 1;
  for (int k = 1; t - (k - 1) * tau > 0 && k < 60; ++k)
    sum += std::pow(-(t - (k - 1) * tau), k) / std::tgamma(k + 1);
  return sum;
}

TEST(Delays, ALagIsAccurateUnderAuto) {
  const Model model = model_of("parameter tau = 1 | variable x = 1 | x' = -lag(x, tau)");
  const SweepResult result =
      sweep(model, {.run = {.until = 5}, .vary = {Variation::parse("tau=0,0.01,0.3,1,1.7,9")}});
  for (std::size_t row = 0; row < 6; ++row)
    EXPECT_CLOSE(result["final(x)"][row], delayed_decay(5, result["tau"][row]), 1e-6);
}

TEST(Delays, AParameterIsLaggedThoughAnInitialValueReadsTheLagToo) {
  for (const std::string lines : {"let b = lag(beta, 5) | compartment S = b | -> S @ b",
                                  "compartment S = lag(beta, 5) | -> S @ lag(beta, 5)"}) {
    const RunResult result =
        solve("time 0 to 20 | parameter beta = 1 | at 10: beta = 2 | " + lines);
    EXPECT_CLOSE(value_at(result, "S", 20), 1 + 15 + 2 * 5, 1e-9);
    EXPECT_TRUE(result.warnings.empty());
  }
}

TEST(Delays, ALagInAParameterIsWarnedOfIfAnEventMakesItMatter) {
  for (const std::string lines :
       {"parameter p = lag(beta, 5)", "let b = lag(beta, 5) | parameter p = b"}) {
    const std::string text =
        "time 0 to 20 | parameter beta = 1 | parameter q = 2 * beta | compartment S = 1 | -> S @ p "
        "| " +
        lines;
    EXPECT_TRUE(solve(text).warnings.empty());
    const std::vector<std::string> warnings = solve(text + " | at 10: beta = 2").warnings;
    ASSERT_EQ(warnings.size(), 1U);
    EXPECT_CONTAINS(warnings.front(), "'p' is a parameter, so it follows an event at once");
  }
}

TEST(Delays, EveryFixedStepMethodConvergesWhateverTheDelay) {
  const Model model = model_of(
      "time 0 to 2 | parameter tau = 1 | compartment A = 1 | compartment B = 0 | A -> B @ A after "
      "tau surviving 0.5");
  const Model lagged = model_of(
      "time 0 to 2 | parameter tau = 1 | compartment A = 1 | compartment B = 0 | A -> @ A | -> B @ "
      "lag(A, tau)");
  const Variation delays = Variation::parse("tau=0,0.0003,0.001,0.7777,1,5");
  for (const Method& method : methods()) {
    if (!method.fixed_step) continue;
    SCOPED_TRACE(method.name);
    const SweepOptions options{.run = {.solver = {std::string(method.name), 0.001}},
                               .vary = {delays}};
    const SweepResult arrived = sweep(model, options);
    const SweepResult remembered = sweep(lagged, options);
    for (std::size_t row = 0; row < delays.values.size(); ++row) {
      const double tau = delays.values[row];
      const double left = 1 - std::exp(-std::max(2 - tau, 0.0));
      const double allowed = method.order == 1 ? 2e-3 : 2e-6;
      EXPECT_NEAR(arrived["final(B)"][row], left / 2, allowed) << tau;
      // The theta scheme has no stage within the step, so it takes a shorter lag to first order.
      const bool is_explicit = method.name == "nsfd-theta" && tau < 0.001;
      EXPECT_NEAR(remembered["final(B)"][row], std::min(tau, 2.0) + left,
                  is_explicit ? 2e-3 : allowed)
          << tau;
    }
  }
}

TEST(Delays, ADelayedFlowIsAccurateUnderAutoWhateverTheDelay) {
  const Model model = model_of(
      "parameter tau = 1 | compartment A = 1 | compartment B = 0 | A -> B @ A after tau | B -> @ 2 "
      "* B");
  const SweepResult result =
      sweep(model, {.run = {.until = 5.2}, .vary = {Variation::parse("tau=0:2:201")}});
  for (std::size_t row = 0; row < 201; ++row) {
    const double since = 5.2 - result["tau"][row];
    EXPECT_CLOSE(result["final(B)"][row], std::exp(-since) - std::exp(-2 * since), 1e-6) << row;
  }
}

TEST(Delays, SharpFrontsGoRoundALoop) {
  const RunResult result = solve(
      "compartment A = 1 | compartment B = 0 | A -> B @ 50 * A after 2 | B -> A @ 50 * B after 2",
      {.until = 41, .every = 0.2});
  // After ten transits, each has waited eleven times: the density of a gamma distribution.
  EXPECT_CLOSE(value_at(result, "A", 20.2), std::pow(10, 10) * std::exp(-10) / std::tgamma(11),
               1e-5);
}

TEST(Delays, ALagSeesTheValueThatAParameterHadThen) {
  const Model model = model_of(
      "parameter k = 1 | parameter m = k | compartment A = 1 | compartment B = 0 | at 2: k = 2 | "
      "-> B @ lag(m * A, 5)");
  EXPECT_EQ(model.states(), (std::vector<std::string>{"A", "B"}));
  for (const Solver& solver : {Solver{}, Solver{.step = 0.5}}) {
    EXPECT_CLOSE(run(model, {.until = 10, .solver = solver})["B"].back(), 13, 1e-10);
  }
}

TEST(Delays, AllWhoLeaveArriveExactlyOnce) {
  const Model model = model_of(
      "parameter tau = 1 | compartment A = 1 | compartment B = 0 | A -> B @ 3 * A after tau");
  for (const Solver& solver : {Solver{}, Solver{"nsfd", 0.7}, Solver{"mprk43", 0.7},
                               Solver{"rk4", 0.07}, Solver{.method = "mprk22", .tol = 1e-2}}) {
    for (const double tau : {0.2, 2.1, 3.33}) {
      const RunResult result =
          run(model, {.parameters = {{"tau", tau}}, .until = 70, .solver = solver});
      EXPECT_CLOSE(result["B"].back(), 1, 1e-12) << solver.method << " " << tau;
      EXPECT_GE(smallest(result), solver.method == "rk4" ? -1e-3 : 0);
    }
  }
}

TEST(Delays, AConstantHistoryIsInTransitAtTheStart) {
  const std::string text = "compartment A = 1 | compartment B = 0 | A -> B @ 2 * A after 3";
  EXPECT_EQ(solve(text, {.until = 2})["B"].back(), 0);
  EXPECT_CLOSE(solve(text + " | history constant", {.until = 2})["B"].back(), 4, 1e-12);
}

TEST(Delays, ANegativeDelayIsRefused) {
  EXPECT_REFUSED(run(Model::load("delayed-sir"), {.parameters = {{"tau", -1}}}),
                 "a delay must be 0 or more");
}

}  // namespace epistep::test
