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
    const bool has_form = !method.name.starts_with("matrix");
    for (std::size_t row = 0; row < delays.values.size(); ++row) {
      const double tau = delays.values[row];
      const double left = 1 - std::exp(-std::max(2 - tau, 0.0));
      const double allowed = method.order == 1 ? 2e-3 : 2e-6;
      EXPECT_NEAR(arrived["final(B)"][row], left / 2, allowed) << tau;
      if (has_form)
        EXPECT_NEAR(sweep(lagged, options)["final(B)"][row], std::min(tau, 2.0) + left, allowed)
            << tau;
    }
  }
}

TEST(Delays, AllWhoLeaveArriveExactlyOnce) {
  const Model model = model_of(
      "parameter tau = 1 | compartment A = 1 | compartment B = 0 | A -> B @ 3 * A after tau");
  for (const Solver& solver : {Solver{}, Solver{"nsfd", 0.7}, Solver{"mprk43", 0.7},
                               Solver{"rk4", 0.07}, Solver{"mprk22"}}) {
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
