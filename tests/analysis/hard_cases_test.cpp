// The models of cases/analysis, on which an analysis can mislead.
#include <numeric>

#include "helpers.hpp"

namespace epistep::test {

TEST(HardAnalysis, AGrowingPopulationHasTheR0OfItsProportions) {
  const Model model = load_case("analysis/growing-mseir");
  // Anguelov et al. (55)
  const double b = 1.0 / 14600 + 0.03 / 365;
  EXPECT_CLOSE(analyze(model).r0.value(), 0.17 / 14 / ((1.0 / 14 + b) * (1.0 / 7 + b)), 1e-7);
  const Analysis steady = analyze(model, {{{"b", 1.0 / 14600}}});
  EXPECT_CLOSE(steady.r_initial.value(), 0.2 * steady.r0.value(), 1e-9);
}

TEST(HardAnalysis, ReinfectionLeavesR0AsItIs) {
  EXPECT_CLOSE(analyze(load_case("analysis/reinfection")).r0.value(), 8 * 0.005 / (0.021 * 2.116),
               1e-9);
}

TEST(HardAnalysis, AnImportedModelWithConstantDoses) {
  const Model model = Model::load(EPISTEP_SOURCE "/tests/cases/analysis/constant-doses.xml");
  EXPECT_CLOSE(analyze(model).r0.value(), 2.5, 1e-9);
  EXPECT_CLOSE(analyze(model, {.infected = {"I"}}).r0.value(), 2.5, 1e-9);
}

TEST(HardAnalysis, HerdImmunityOfPeopleAlone) {
  const Analysis analysis = analyze(load_case("analysis/herd"));
  EXPECT_CLOSE(analysis.herd_immunity_of.at(0).second, 1 - std::pow(analysis.r0.value(), -2), 1e-9);
  EXPECT_NEAR(analysis.herd_immunity_of.at(0).second, 0.905, 5e-4);
}

TEST(HardAnalysis, AModelOfVariablesAlone) {
  const Model model = load_case("analysis/ode-form");
  const std::vector<Equilibrium> all = analyze(model).equilibria;
  const auto stable = std::ranges::find(all, true, &Equilibrium::stable);
  ASSERT_NE(stable, all.end());
  EXPECT_CLOSE(stable->state[0], 24.04 / 123, 1e-9);
  EXPECT_CLOSE(stable->state[1], 0.04 / 24.04 - 0.04 / 123, 1e-9);
  EXPECT_CONTAINS(run(model, {.until = 0.1, .solver = {.step = 0.02}}).notes.at(0),
                  "may turn negative");
}

TEST(HardAnalysis, ADenominatorChangesWhatIsInTransit) {
  const Model model = load_case("analysis/delay-phi");
  const Solver solver{"nsfd-theta", 1};
  EXPECT_CONTAINS(run(model, {.parameters = {{"tau", 5}}, .solver = solver}).warnings.at(0),
                  "may move the equilibria");
  EXPECT_NEAR(analyze(model, {.solver = solver}).equilibria.at(1).spectral_radius.value(), 1.00923,
              5e-6);
}

TEST(HardAnalysis, SlowMigrationLeavesTheDenominatorAlone) {
  const RunResult result =
      run(load_case("analysis/patches"), {.until = 5, .solver = {"nsfd-theta", 0.05}});
  EXPECT_NEAR(result["I[1]"].back(), 0.3453, 5e-5);
}

TEST(HardAnalysis, TheAutomaticDenominatorKeepsTwoEndemicEquilibriaUnstable) {
  const Analysis analysis =
      analyze(load_case("analysis/theorem8"), {.solver = {.step = 10, .phi = "auto"}});
  ASSERT_EQ(analysis.equilibria.size(), 3U);
  for (const Equilibrium& each : analysis.equilibria)
    EXPECT_EQ(each.spectral_radius.value() < 1, each.stable);
}

TEST(HardAnalysis, ALargeModel) {
  // All end up boosted, with a third of the susceptibility. The matrix of contacts within and
  // between regions is then positive, and power iteration finds its root.
  const auto people = [](int k) {
    return 2000 + 1000 * std::sin(k % 16 + 1 + 7 * (k / 16 + 1));
  };  // NOLINT(bugprone-integer-division)
  std::vector<double> sizes;
  while (sizes.size() < 320) sizes.push_back(people(static_cast<int>(sizes.size())));
  const double everybody = std::reduce(sizes.begin(), sizes.end());
  std::vector<double> cases(320, 1.0 / 320);
  double root = 0;
  for (int round = 0; round < 4000; ++round) {
    std::vector<double> next(320);
    for (int k = 0; k < 320; ++k) {
      double force = 0.02 / everybody;
      for (int j = k - k % 16; j < k - k % 16 + 16; ++j)
        force += (0.3 + 3 * std::exp(-std::abs(k - j))) * cases[j] / sizes[j];
      // The first region also has its initial cases, who count as susceptible.
      next[k] = 0.05 / 0.2 / 3 * force * (sizes[k] + (k < 16 ? 1 : 0));
    }
    root = std::reduce(next.begin(), next.end());
    std::ranges::transform(next, cases.begin(), [&](double each) { return each / root; });
  }
  EXPECT_CLOSE(analyze(load_case("analysis/large")).r0.value(), root, 1e-6);
}

}  // namespace epistep::test
