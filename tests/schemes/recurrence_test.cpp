// The general schemes against the papers' own recurrences, written out by hand.
#include "helpers.hpp"

namespace epistep::test {

/// Checks one run and a lane of a sweep, on each engine. Each step follows from the row before to
/// rounding. Over the whole run, a trough of 1e-20 magnifies the rounding of either side, so there
/// the 1e-12 is of each compartment's largest value.
void expect_to_follow(
    const std::string& name, RunOptions options, std::size_t compared,
    const std::function<std::vector<double>(const std::vector<std::vector<double>>&)>& step) {
  const Model model = Model::load(name);
  for (const Engine engine : engines()) {
    options.solver.engine = engine;
    const RunResult result = run(model, options);
    SweepOptions lanes{options, {{"beta", Variation::Kind::List, {0, model.values().at("beta")}}}};
    lanes.run.columns = model.states();
    lanes.run.every = options.solver.step;
    const Curves curves = sweep(model, lanes).curves;
    std::vector<double> sizes;
    for (const std::string& state : model.states())
      sizes.push_back(std::ranges::max(result[state]));
    std::vector<std::vector<double>> ours{row_of(result, 0)};
    std::vector<std::vector<double>> by_hand = ours;
    for (std::size_t row = 1; row < result.table.rows(); ++row) {
      const std::vector<double> one_step = step(ours);
      ours.push_back(row_of(result, row));
      by_hand.push_back(step(by_hand));
      for (std::size_t i = 0; i < compared; ++i) {
        ASSERT_TRUE(is_close(ours[row][i], one_step[i], 2e-15)) << row << " " << i;
        ASSERT_NEAR(ours[row][i], by_hand[row][i], 1e-12 * sizes[i]) << row << " " << i;
        ASSERT_NEAR(curves.at(1, i)[row], by_hand[row][i], 1e-12 * sizes[i]) << row << " " << i;
      }
    }
  }
}

TEST(Recurrence, WhoopingCoughFollowsArenas6) {
  constexpr double h = 0.01;
  constexpr double beta = 123;
  constexpr double mu = 0.04;
  constexpr double nu = 24;
  expect_to_follow("whooping-cough", {.solver = {.step = h}}, 3, [&](const auto& rows) {
    const std::vector<double>& x = rows.back();
    const double s = (x[0] + h * mu) / (1 + h * mu + h * beta * x[1]);
    const double i = (x[1] + h * beta * s * x[1]) / (1 + h * (mu + nu));
    return std::vector{s, i, (x[2] + h * nu * i) / (1 + h * mu)};
  });
}

TEST(Recurrence, MeaslesFollowsFarooqi7) {
  constexpr double beta = 3e-6;
  constexpr double mu = 0.02;
  constexpr double sigma = 45.6;
  constexpr double gamma = 73;
  for (const double h : {0.01, 0.1, 10.0}) {
    const double phi = -std::expm1(-h);
    // Over 10,000 steps, the recurrence in doubles is itself 1e-11 from that in exact arithmetic.
    expect_to_follow("measles", {.until = 1000 * h, .solver = {.step = h, .phi = "exp:1"}}, 3,
                     [&](const auto& rows) {
                       const std::vector<double>& x = rows.back();
                       const double s = (x[0] + phi * mu * 5e7) / (1 + phi * (mu + beta * x[2]));
                       const double e = (x[1] + phi * beta * s * x[2]) / (1 + phi * (mu + sigma));
                       return std::vector{s, e,
                                          (x[2] + phi * sigma * e) / (1 + phi * (mu + gamma))};
                     });
  }
}

TEST(Recurrence, DelayedSirFollowsAli45And46) {
  constexpr double h = 2;
  constexpr std::size_t m = 2;
  expect_to_follow("delayed-sir", {.solver = {"nsfd-sequential", h}}, 2, [&](const auto& rows) {
    const auto ago = [&](std::size_t steps) {
      return rows[rows.size() - std::min(rows.size(), steps + 1)];
    };
    const std::vector<double>& x = rows.back();
    const double infections = 0.1 * std::exp(-0.05 * h * m) * ago(m - 1)[0] * ago(m)[1];
    return std::vector{(x[0] + h * (0.95 + 0.1 * x[1])) / (1 + h * (0.05 + 0.1 * x[1])),
                       (x[1] + h * infections) / (1 + h * (0.05 + 0.1 + 0.5))};
  });
}

TEST(Recurrence, EachDenominatorHasItsFormula) {
  constexpr double h = 0.7;
  const std::vector<std::pair<std::string, double>> denominators{
      {"h", h},
      {"exp:2", (1 - std::exp(-2 * h)) / 2},
      {"expm1:2", (std::exp(2 * h) - 1) / 2},
      {"tanh:2", std::tanh(2 * h) / 2},
      {"rational:2", h / (1 + 4 * h * h)}};
  for (const auto& [spec, phi] : denominators) {
    const RunResult result =
        solve("compartment X = 1 | X -> @ 3 * X", {.until = h, .solver = {.step = h, .phi = spec}});
    EXPECT_CLOSE(result["X"].back(), 1 / (1 + 3 * phi), 1e-14);
    EXPECT_EQ(result.warnings.size(), spec == "h" ? 0U : 1U)
        << "the time axis is distorted under " << spec;
  }
}

}  // namespace epistep::test
