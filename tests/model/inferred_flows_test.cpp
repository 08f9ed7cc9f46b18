// Flows that are inferred from differential equations.
#include <fmt/format.h>

#include "random_network.hpp"

namespace epistep::test {

TEST(InferredFlows, GiveTheSameSolutionAndKeepTheGuarantees) {
  for (unsigned seed = 0; seed < 60; ++seed) {
    const Model flows = Model::parse(RandomNetwork(seed, RandomNetwork::seasonal, 5).text());
    std::string text;
    for (const auto& [name, value] : flows.values())
      text += fmt::format("compartment {} = {}\n", name, value);
    for (const auto& [name, slope] : flows.check().equations)
      text += fmt::format("{}' = {}\n", name, slope);
    SCOPED_TRACE(text);
    const Model equations = Model::parse(text);
    const RunOptions small_steps{.until = 1, .solver = {"rk4", 0.01}};
    const std::vector<double> expected = last_row(run(flows, small_steps));
    const std::vector<double> found = last_row(run(equations, small_steps));
    for (std::size_t i = 0; i < found.size(); ++i) EXPECT_NEAR(found[i], expected[i], 1e-13);
    const RunResult coarse = run(equations, {.until = 500, .solver = {"nsfd", 50}});
    EXPECT_GE(smallest(coarse), 0);
    EXPECT_LT(drift(coarse), 1e-13);
  }
}

TEST(InferredFlows, LogisticGrowthIsSplitIntoBirthsAndDeaths) {
  const Model model = model_of(
      "parameter r = 2 | parameter K = 10 | compartment N = 30 | N' = r * N * (1 - N / K)");
  EXPECT_EQ(model.check().inferred_flows.size(), 2U);
  EXPECT_CLOSE(run(model, {.until = 1})["N"].back(), 10 / (1 - 2 * std::exp(-2) / 3), 1e-5);
  // Mickens's scheme.
  EXPECT_CLOSE(run(model, {.until = 5, .solver = {"nsfd", 5}})["N"].back(), 30 * 11.0 / 31, 1e-14);
}

TEST(InferredFlows, ALossIsSharedAmongItsGains) {
  const Model model = model_of(
      "parameter p = 0.3 | parameter k = 2 | parameter mu = 0.5 | compartment E = 1 | compartment "
      "I = 0 | "
      "compartment A = 0 | E' = -(k + mu) * E | I' = p * k * E | A' = (1 - p) * k * E");
  const RunResult result = run(
      model,
      {.until = 40, .columns = {"cumulative(E_to_I)", "cumulative(E_to_A)", "cumulative(from_E)"}});
  EXPECT_CLOSE(last_row(result)[0], 0.24, 1e-6);
  EXPECT_CLOSE(last_row(result)[1], 0.56, 1e-6);
  EXPECT_CLOSE(last_row(result)[2], 0.2, 1e-6);
}

}  // namespace epistep::test
