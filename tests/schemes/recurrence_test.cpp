// The general schemes against the papers' own recurrences, written out by hand.
#include "helpers.hpp"

namespace epistep::test {

/// Checks every row, from one run and from a lane of a sweep, on each engine.
void expect_to_follow(const std::string& name, RunOptions options, std::vector<double> state,
                      const std::function<void(std::vector<double>&)>& step) {
  const Model model = Model::load(name);
  std::vector<std::vector<double>> expected{state};
  const std::size_t rows = run(model, options).table.rows();
  while (expected.size() < rows) {
    step(state);
    expected.push_back(state);
  }
  for (const Engine engine : engines()) {
    options.solver.engine = engine;
    const RunResult result = run(model, options);
    SweepOptions lanes{
        options,
        {{"beta", Variation::Kind::List, {0, model.values(options.parameters).at("beta")}}}};
    lanes.run.parameters.erase("beta");
    lanes.run.columns = model.states();
    lanes.run.every = options.solver.step;
    const Curves curves = sweep(model, lanes).curves;
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t i = 0; i < state.size(); ++i) {
        ASSERT_TRUE(is_close(result.table.columns[i + 1][row], expected[row][i], 1e-12))
            << row << " " << i;
        ASSERT_TRUE(is_close(curves.at(1, i)[row], expected[row][i], 1e-12)) << row << " " << i;
      }
    }
  }
}

TEST(Recurrence, WhoopingCoughFollowsArenas6) {
  constexpr double h = 0.01;
  constexpr double beta = 123;
  constexpr double mu = 0.04;
  constexpr double nu = 24;
  // Extended precision, so that the recurrence's own rounding does not count against the library.
  long double s = 0.9;
  long double i = 0.05;
  long double r = 0.05;
  expect_to_follow("whooping-cough", {.solver = {.step = h}}, {0.9, 0.05, 0.05},
                   [&](std::vector<double>& x) {
                     s = (s + h * mu) / (1.0L + h * mu + h * beta * i);
                     i = (i + h * beta * s * i) / (1.0L + h * (mu + nu));
                     r = (r + h * nu * i) / (1.0L + h * mu);
                     x = {static_cast<double>(s), static_cast<double>(i), static_cast<double>(r)};
                   });
}

TEST(Recurrence, MeaslesFollowsFarooqi7) {
  const Parameters p = Model::load("measles").values();
  for (const double h : {0.01, 0.1, 10.0}) {
    const long double phi = 1 - std::exp(-static_cast<long double>(h));
    const long double mu = p.at("mu");
    long double s = p.at("S");
    long double e = p.at("E");
    long double i = p.at("I");
    expect_to_follow("measles", {.solver = {.step = h, .phi = "exp:1"}},
                     {p.at("S"), p.at("E"), p.at("I")}, [&](std::vector<double>& x) {
                       s = (s + phi * mu * p.at("N")) / (1 + phi * (mu + p.at("beta") * i));
                       e = (e + phi * p.at("beta") * s * i) / (1 + phi * (mu + p.at("sigma")));
                       i = (i + phi * p.at("sigma") * e) / (1 + phi * (mu + p.at("gamma")));
                       x = {static_cast<double>(s), static_cast<double>(e), static_cast<double>(i)};
                     });
  }
}

TEST(Recurrence, DelayedSirFollowsAli45And46) {
  constexpr double h = 2;
  constexpr std::size_t m = 2;
  std::vector<double> s(m + 1, 15);
  std::vector<double> i(m + 1, 2);
  expect_to_follow(
      "delayed-sir", {.solver = {.method = "nsfd-sequential", .step = h}}, {15, 2},
      [&](std::vector<double>& x) {
        const std::size_t n = s.size() - 1;
        s.push_back((s[n] + h * (0.95 + 0.1 * i[n])) / (1 + h * (0.05 + 0.1 * i[n])));
        i.push_back((i[n] + h * 0.1 * std::exp(-0.05 * h * m) * s[n - m + 1] * i[n - m]) /
                    (1 + h * (0.05 + 0.1 + 0.5)));
        x = {s.back(), i.back()};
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
