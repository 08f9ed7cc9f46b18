// Each scheme against what it declares about itself.
#include "random_network.hpp"

namespace epistep::test {

class Declared : public testing::TestWithParam<std::string> {
 protected:
  static Method method() {
    const std::vector<Method> all = methods();
    return *std::ranges::find(all, GetParam(), &Method::name);
  }
};

std::vector<std::string> fixed_step_methods() {
  std::vector<std::string> names;
  for (const Method& method : methods()) {
    if (method.fixed_step) names.emplace_back(method.name);
  }
  return names;
}

INSTANTIATE_TEST_SUITE_P(Schemes, Declared, testing::ValuesIn(fixed_step_methods()),
                         [](const auto& each) {
                           std::string name = each.param;
                           std::ranges::replace(name, '-', '_');
                           return name;
                         });

TEST_P(Declared, Order) {
  // Seasonal and nonlinear, yet solved exactly by a logistic curve.
  const Model model = model_of(
      "time 0 to 3 | compartment S = 1 - I | compartment I = 1e-12 | S -> I @ 20 * (1 + 0.5 * "
      "cos(2 * pi * t)) * S * I");
  const auto error = [&](double h) {
    const RunResult result = run(model, {.solver = {GetParam(), h}});
    double largest = 0;
    for (std::size_t row = 0; row < result.table.rows(); ++row) {
      const double t = result.time()[row];
      const double exposure = 20 * t + 5 * std::sin(2 * std::numbers::pi * t) / std::numbers::pi;
      largest = std::max(largest,
                         std::abs(result["I"][row] - 1 / (1 + (1e12 - 1) * std::exp(-exposure))));
    }
    return largest;
  };
  // As short a step as rounding allows.
  const int order = method().order;
  const double h = order <= 3 ? 1.0 / 4096 : order <= 5 ? 1.0 / 512 : 1.0 / 64;
  EXPECT_NEAR(std::log2(error(h) / error(h / 2)), order, 0.1);
}

TEST_P(Declared, GuaranteesHoldAndNoneIsLeftUnclaimed) {
  const Model model = model_of(
      "compartment S = 0.9 | compartment I = 0.1 | compartment R = 0 | "
      "S -> I @ 6 * (1 + 0.5 * cos(2 * pi * t)) * S * I | I -> R @ 2 * I | R -> S @ 0.3 * R");
  bool negative = false;
  bool drifts = false;
  for (const double h : {0.01, 0.3, 1.7, 20.0}) {
    RunResult result;
    // The rows before a failure count too.
    message_of<ComputationError>([&] {
      run(model, {.until = 20 * h, .solver = {GetParam(), h}},
          [&](const Table& rows) { result.table.append(rows); });
    });
    negative |= !(smallest(result) >= 0);
    // Once a method has run off, rounding alone swamps the total.
    if (smallest(result) > -10) drifts |= drift(result) > 1e-12;
  }
  // The model is mass action, and a flow runs back up the order.
  EXPECT_EQ(negative, method().positive.kind == Guarantee::Kind::Never);
  EXPECT_EQ(drifts, !method().keeps_totals.always());
}

TEST_P(Declared, GuaranteesHoldOnRandomNetworksAtAnyStep) {
  if (!method().positive.always()) {
    EXPECT_LT(drift(solve(RandomNetwork(1, RandomNetwork::linear, 2).text(),
                          {.until = 1, .solver = {GetParam(), 0.01}})),
              1e-12);
    return;
  }
  // A scheme that does not keep totals may multiply them at each long step, until they overflow.
  const double steps = method().keeps_totals.always() ? 30 : 3;
  for (unsigned seed = 0; seed < 120; ++seed) {
    const RandomNetwork network(seed, RandomNetwork::square_root, 1e3);
    const Model model = Model::parse(network.text());
    for (const double h : {1e-3, 1.0, 1e3, 1e6, 1e12}) {
      const Engine engine = seed % 40 == 0 ? engines().back() : Engine::Interpreter;
      const RunResult result =
          run(model,
              {.until = steps * h, .solver = {.method = GetParam(), .step = h, .engine = engine}});
      ASSERT_GE(smallest(result), 0) << h << "\n" << network.text();
      if (method().keeps_totals.always())
        ASSERT_LE(drift(result), 1e-12) << h << "\n" << network.text();
    }
  }
}

TEST_P(Declared, SweepsAgreeWithSingleRunsOnEachEngine) {
  const Model model = Model::load("rsv-gambia");
  RunOptions options{.until = 0.5, .solver = {GetParam(), 0.002}};
  for (const Engine engine : engines()) {
    options.solver.engine = engine;
    const SweepResult many = sweep(model, {.run = options,
                                           .vary = {Variation::parse("b0=50:70:3")},
                                           .measures = {"peak(I)", "final(R)"}});
    RunOptions single = options;
    single.parameters = {{"b0", 70}};
    const RunResult one = run(model, single);
    EXPECT_CLOSE(many["peak(I)"].back(), std::ranges::max(one["I"]), 1e-11);
    EXPECT_CLOSE(many["final(R)"].back(), one["R"].back(), 1e-11);
  }
}

TEST(Schemes, PositiveOnesKeepATotalWhoseBirthsBalanceItsDeaths) {
  for (const std::string method : {"nsfd", "nsfd-pc", "nsfd-theta", "mprk22", "mprk43"}) {
    for (const std::string births : {"0.02 * (S + I + R)", "20"}) {
      const RunResult result =
          solve("compartment S = 990 | compartment I = 10 | compartment R = 0 | -> S @ " + births +
                    " | S -> I @ 0.001 * S * I | I -> R @ 0.2 * I | S -> @ 0.02 * S | I -> @ 0.02 "
                    "* I | R -> @ 0.02 * R",
                {.until = 50, .solver = {method, 1}});
      EXPECT_LT(drift(result), 1e-13) << method << " " << births;
    }
  }
}

TEST(Schemes, RefuseWhatDoesNotSuitThem) {
  const Model model = Model::load("boarding-school");
  EXPECT_REFUSED(run(model, {.solver = {"nsdf"}}), "did you mean 'nsfd'?");
  EXPECT_REFUSED(run(model, {.solver = {"auto", 0.1}}), "--step does not apply");
  EXPECT_REFUSED(run(model, {.solver = {.method = "rk4", .step = 0.1, .phi = "exp:1"}}),
                 "--phi does not apply");
  EXPECT_REFUSED(run(model, {.solver = {.step = -1}}), "--step must be positive");
  EXPECT_REFUSED(run(model, {.solver = {.step = 1, .phi = "exp"}}), "--phi");
  EXPECT_REFUSED(
      solve("compartment S = 1 | odd: S -> @ sqrt(S)", {.until = 1, .solver = {"matrix-2", 0.1}}),
      "'odd'");
}

TEST(Schemes, RepeatedCorrectionsConvergeToTheImplicitEulerStep) {
  // y = 1 - y^2 has the root 0.618...
  const Solver solver{.method = "nsfd-pc", .step = 1, .correction_tol = 1e-15};
  const RunResult result = solve("compartment X = 1 | X -> @ X^2", {.until = 1, .solver = solver});
  EXPECT_CLOSE(result["X"].back(), std::numbers::phi - 1, 1e-14);
}

}  // namespace epistep::test
