// States and results computed apart from this library, from each paper's own recurrence.
#include "analysis/peaks.hpp"
#include "helpers.hpp"

namespace epistep::test {

TEST(Published, StatesAfterTenSteps) {
  struct Case {
    std::string model;
    Parameters parameters;
    Solver solver;
    std::vector<double> state;
  };
  const Parameters sir_370{{"beta", 370}, {"S", 0.24}, {"I", 0.007}, {"R", 0.753}};
  const auto matrix = [](const std::string& name) {
    return Solver{.method = name, .step = 0.005, .phi = "exp:1"};
  };
  const auto theta = [](double linear, double hat, const std::string& phi) {
    return Solver{
        .method = "nsfd-theta", .step = 10, .phi = phi, .theta = linear, .theta_hat = hat};
  };
  const std::vector<Case> cases{
      {"whooping-cough", {}, {.step = 0.01}, {0.077558456036, 0.264304591141, 0.658136952823}},
      {"whooping-cough",
       {},
       {.method = "nsfd-pc", .step = 0.01, .damping = 2000},
       {0.0344572118798, 0.263018459524, 0.702524328596}},
      {"measles",
       {{"beta", 3e-6}},
       {.method = "nsfd-pc", .step = 0.1, .phi = "exp:1", .damping = 2},
       {13014075.0849, 46.5089305355, 33.6534370802, 36985844.7528}},
      {"whooping-cough",
       sir_370,
       matrix("matrix-1"),
       {0.140016075776, 0.0743699797333, 0.785613944491}},
      {"whooping-cough",
       sir_370,
       matrix("matrix-2"),
       {0.151070154878, 0.0613675840685, 0.787562261053}},
      {"whooping-cough",
       sir_370,
       matrix("matrix-3"),
       {0.134511337396, 0.0587141272735, 0.781985356258}},
      {"whooping-cough",
       sir_370,
       matrix("matrix-4"),
       {0.144765371646, 0.0506165402286, 0.783743406067}},
      {"mseir",
       {},
       theta(0, 1, "exp:0.15"),
       {0.151403596996, 0.173915497634, 0.0085473766404, 0.00674341158712, 0.659390117142}},
      {"mseir",
       {},
       theta(1, 1, "h"),
       {0.120068637072, 0.166348073316, 0.00439436902971, 0.00327017168977, 0.705918748893}},
      {"mseir",
       {},
       theta(0, 0, "exp:0.15"),
       {0.151355483007, 0.195728694084, 0.00643732619565, 0.0052868835542, 0.641191613159}},
      {"mseir",
       {},
       theta(0.5, 0.5, "tanh:0.075"),
       {0.128008578958, 0.194299811653, 0.00235199820789, 0.00182497782222, 0.673514633359}},
      {"delayed-sir",
       {},
       {.method = "nsfd-sequential", .step = 2},
       {4.85006840951, 1.22426297599}}};
  for (auto [model, parameters, solver, state] : cases) {
    for (const Engine engine : engines()) {
      solver.engine = engine;
      const auto last = last_row(
          run(Model::load(model),
              {.parameters = parameters, .until = 10 * solver.step.value(), .solver = solver}));
      for (std::size_t i = 0; i < state.size(); ++i)
        EXPECT_CLOSE(last[i], state[i], 1e-10) << model << " " << solver.method;
    }
  }
}

TEST(Published, WhoopingCoughPeaks) {
  const auto peaks = [](const RunOptions& options) {
    const RunResult result = run(Model::load("whooping-cough"), options);
    return find_peaks(result.time(), result["I"]);
  };
  const std::vector<Peak> accurate = peaks({.until = 23, .every = 2e-4});
  const std::array times{0.04675, 11.08754, 17.52276, 22.24221};
  ASSERT_EQ(accurate.size(), times.size());
  for (std::size_t k = 0; k < times.size(); ++k) EXPECT_NEAR(accurate[k].time, times[k], 1e-5);
  EXPECT_NEAR(peaks({.solver = {.step = 0.01}}).at(1).time, 11.22, 0.005);
  EXPECT_NEAR(peaks({.solver = {.method = "nsfd-pc", .step = 0.01, .damping = 2000}}).at(1).time,
              10.99, 0.005);
}

TEST(Published, FarooqiTable1) {
  const Model model = Model::load("measles");
  const Parameters endemic{{"beta", 3e-6}};
  for (const std::string method : {"heun", "rk4"}) {
    EXPECT_CLOSE(
        run(model,
            {.parameters = endemic, .until = 1500, .every = 1500, .solver = {method, 0.01}})["I"]
            .back(),
        7022.208, 1e-4);
    EXPECT_FAILS(run(model, {.parameters = endemic, .solver = {method, 0.1}}), "not finite");
  }
  for (const double h : {0.01, 0.1, 100.0, 1000.0}) {
    const Solver solver{.method = "nsfd-pc", .step = h, .phi = "exp:1", .damping = 2};
    const auto last = last_row(
        run(model, {.parameters = endemic, .until = 3e5 * h, .every = 3e5 * h, .solver = solver}));
    EXPECT_CLOSE(last[0], 2.4350675e7, 1e-7);
    EXPECT_CLOSE(last[1], 11244.772, 1e-7);
    EXPECT_CLOSE(last[2], 7022.208, 1e-7);
  }
}

TEST(Published, AnguelovTable1) {
  // Scheme D, with its own phi: log2 of the ratio of successive differences as the step halves.
  const Model model = Model::load("mseir");
  const auto difference = [&](double h) {
    const auto at = [&](double step) {
      return run(model, {.every = h, .solver = {.method = "nsfd-theta", .step = step}});
    };
    const RunResult coarse = at(h);
    const RunResult fine = at(h / 2);
    double largest = 0;
    for (std::size_t row = 0; row < coarse.table.rows(); ++row) {
      double squares = 0;
      for (const std::string& name : model.states())
        squares += std::pow(coarse[name][row] - fine[name][row], 2);
      largest = std::max(largest, std::sqrt(squares));
    }
    return largest;
  };
  double h = 4;
  for (const double rate : {1.90272, 1.979429, 1.994851, 1.998454, 1.999671}) {
    EXPECT_NEAR(std::log2(difference(2 * h) / difference(h)), rate, 5e-6);
    h /= 2;
  }
}

TEST(Published, DelayedSirReachesItsEndemicStateAtAnyStep) {
  for (const Solver& solver :
       {Solver{}, Solver{"nsfd-sequential", 2}, Solver{"nsfd-sequential", 10}}) {
    const auto last = last_row(run(Model::load("delayed-sir"),
                                   {.parameters = {{"tau", 10}}, .until = 5000, .solver = solver}));
    EXPECT_CLOSE(last[0], 10.716688, 1e-7);
    EXPECT_CLOSE(last[1], 0.4262415, 2e-7);
  }
}

TEST(Published, PatankarErrorsAreThoseOfPositiveIntegrators) {
  const Model model = model_of(
      "time 0 to 1 | compartment u1 = 0.9 | compartment u2 = 0.1 | u2 -> u1 @ cos(pi*t)^2 * u2 | "
      "u1 -> u2 @ sin(2*pi*t)^2 * u1");
  const RunResult accurate = run(model, {.every = 1.0 / 32, .solver = {.tol = 1e-12}});
  for (const auto& [method, published] : {std::pair{"mprk22", 6.01e-4}, {"mprk43", 1.46e-5}}) {
    const RunResult result = run(model, {.solver = {method, 1.0 / 32}});
    double error = 0;
    for (std::size_t row = 0; row <= 32; ++row)
      error = std::max(error, std::abs(result["u1"][row] - accurate["u1"][row]));
    EXPECT_CLOSE(error, published, 0.004);
  }
}

TEST(Published, ClaimsThatDoNotHoldAreShownAndWarnedOf) {
  const Model model = Model::load("whooping-cough");
  Parameters start{{"beta", 36000}, {"S", 0.24}, {"I", 0.007}, {"R", 0.753}};
  const RunResult damped =
      run(model, {.parameters = start,
                  .until = 1,
                  .solver = {.method = "nsfd-pc", .step = 0.01, .damping = 2000}});
  EXPECT_NEAR(std::ranges::max(damped["I"]), 2.8, 0.05);
  EXPECT_NEAR(std::ranges::min(damped["R"]), -1.9, 0.05);
  ASSERT_EQ(damped.warnings.size(), 1U);
  EXPECT_CONTAINS(damped.warnings[0], "R is negative");

  start["beta"] = 370;
  for (const std::string method : {"matrix-3", "matrix-4"}) {
    const RunResult leaky = run(
        model, {.parameters = start, .solver = {.method = method, .step = 0.005, .phi = "exp:1"}});
    EXPECT_NEAR(drift(leaky), 0.04, 0.01);
    ASSERT_EQ(leaky.warnings.size(), 1U);
    EXPECT_CONTAINS(leaky.warnings[0], "loses the total S + I + R");
  }
}

}  // namespace epistep::test
