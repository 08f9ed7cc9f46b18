// Intervals and bands, on outbreaks whose truth is known.
#include <map>

#include "inference/outbreaks.hpp"

namespace epistep::test {

TEST(Coverage, IntervalsHoldTheTruthIn200Outbreaks) {
  const Model model = model_of(town + town_infection);
  Random draw(11);
  std::mt19937_64 random(12);
  std::map<std::string, int> hits;
  for (int outbreak = 0; outbreak < 200; ++outbreak) {
    const double r0 = draw.uniform(1.8, 4);
    const double gamma = draw.uniform(0.15, 0.3);
    const double size = outbreak % 2 == 0 ? 0 : 20;
    const FitOptions options{.observe = {{"cases", "rho * incidence(infection)"}},
                             .estimate = {{"beta"}, {"gamma"}, {"rho"}},
                             .noise = {size == 0 ? "poisson" : "negbin"},
                             .starts = 8,
                             .threads = 1};
    const Parameters truth{{"beta", r0 * gamma}, {"gamma", gamma}, {"rho", draw.uniform(0.2, 0.8)}};
    const FitResult result = fit(
        model,
        counted(simulated(model, options.observe, {.parameters = truth, .every = 1}), random, size),
        options);
    ASSERT_TRUE(result.converged) << outbreak;
    const auto count = [&](const Estimate& estimate, double value) {
      hits[estimate.name] += estimate.lower <= value && value <= estimate.upper ? 1 : 0;
    };
    for (const auto& [name, value] : truth) count(result[name], value);
    count(*result.r0, r0);
  }
  for (const auto& [name, count] : hits) {
    std::cout << name << ": " << count << " of 200\n";
    EXPECT_GE(count, 180) << name;
    EXPECT_LE(count, 198) << name;
  }
}

TEST(Coverage, BandsHoldTheCountsThatFollow) {
  const Model model = model_of(town + town_infection);
  std::mt19937_64 random(13);
  const FitOptions options{.run = {.until = 20},
                           .observe = {{"cases", "rho * incidence(infection)"}},
                           .estimate = {{"beta"}, {"gamma"}},
                           .noise = {"poisson"},
                           .forecast = 40,
                           .starts = 8};
  const Data means = simulated(model, options.observe, {.every = 1});
  double within_95 = 0;
  double within_50 = 0;
  for (int outbreak = 0; outbreak < 30; ++outbreak) {
    const Data data = counted(means, random);
    const Table table = fit(model, data, options).table;
    ASSERT_EQ(table.rows(), 40);
    for (std::size_t row = 20; row < 40; ++row) {
      const double count = data.columns[1].values[row];
      const auto holds = [&](const char* low, const char* high) {
        return table[low][row] <= count && count <= table[high][row] ? 1.0 / 600 : 0;
      };
      within_95 += holds("cases_q0.025", "cases_q0.975");
      within_50 += holds("cases_q0.25", "cases_q0.75");
    }
  }
  EXPECT_NEAR(within_95, 0.95, 0.04);
  EXPECT_NEAR(within_50, 0.5, 0.12);
}

}  // namespace epistep::test
