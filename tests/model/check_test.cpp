#include "helpers.hpp"

namespace epistep::test {

TEST(Check, PrintsTheEquations) {
  const ModelCheck check = model_of(
                               "parameter b = 1 | compartment S = 9 | compartment I = 1 | let N = "
                               "S + I | S -> I @ b * S * I / N | I -> S @ I + I^2")
                               .check();
  EXPECT_EQ(check.equations.at(0).expression, "-b * S * I / N + (I + I^2)");
  EXPECT_EQ(check.equations.at(1).expression, "b * S * I / N - (I + I^2)");
  EXPECT_EQ(check.definitions.at(0).expression, "S + I");
}

TEST(Check, PrintsAComputedSubscriptAsItIsWritten) {
  const ModelCheck check =
      model_of(
          "start 2020-03-02 | index day = 1..7 | index age = young, old | parameter e[day] = 1 | "
          "parameter b[age, day] = 1 | compartment I = 1 | let now = 1 + floor(t / 30) | "
          "I -> @ e[weekday()] * I | -> I @ b[old, now]")
          .check();
  EXPECT_EQ(check.equations.at(0).expression, "-e[weekday()] * I + b[old,now]");
}

TEST(Check, FindsEachConservedTotal) {
  const Model model = model_of(
      "parameter births = 1 | compartment A = 1 | compartment B = 2 | A -> B @ A | "
      "compartment C = 4 | compartment D = 6 | -> C @ births | C -> D @ C | C -> @ 0.1 * C | D -> "
      "@ 0.1 * D | "
      "compartment E = 1 | E -> @ E");
  const ModelCheck check = model.check();
  ASSERT_EQ(check.conserved.size(), 2U);
  EXPECT_EQ(check.conserved[0].compartments, (std::vector<std::string>{"A", "B"}));
  EXPECT_TRUE(check.conserved[0].closed);
  EXPECT_EQ(check.conserved[1].value, 10);
  EXPECT_FALSE(check.conserved[1].closed);
  EXPECT_EQ(model.check({{"births", 2}}).conserved.size(), 1U);
}

// The two start equal, so only a trial with other totals shows that one depends on the other.
TEST(Check, BirthsThatReadAnotherPopulationKeepNoTotal) {
  const std::string both = "compartment A = 5 | compartment B = 5 | A -> @ A | B -> @ B | -> B @ B";
  EXPECT_EQ(model_of(both + " | -> A @ A").check().conserved.size(), 2U);
  EXPECT_EQ(model_of(both + " | -> A @ (A + B) / 2").check().conserved.size(), 1U);
}

TEST(Check, WarnsOfLikelyMistakes) {
  const ModelCheck check = model_of(
                               "parameter k = 1 | compartment S = 1 | compartment I = 1 | "
                               "compartment X = 1 | S -> I @ 0.3 * I")
                               .check();
  ASSERT_EQ(check.warnings.size(), 3U);
  EXPECT_CONTAINS(check.warnings[0], "parameter 'k' is unused");
  EXPECT_CONTAINS(check.warnings[1], "no flow touches compartment 'X'");
  EXPECT_CONTAINS(check.warnings[2], "does not vanish when S is empty");
}

TEST(Check, BuiltInModelsAreCleanAndNameTheirSource) {
  for (const auto& [name, text] : builtin_models()) {
    const Model model = Model::load(std::string(name));
    EXPECT_EQ(model.check().warnings, std::vector<std::string>()) << name;
    EXPECT_CONTAINS(model.text(), "# Source:");
    EXPECT_GE(smallest(run(model)), 0) << name;
  }
}

TEST(Check, MovesJoinTheTotalsOfManyPopulations) {
  const ModelCheck check =
      model_of(
          "index k = 1..4 | compartment S[a in k] = a | compartment R[k] = 0 | compartment X = 7 | "
          "history constant | S -> R @ 0.5 * S after 2 | at 1: move 1 from S[a in k] to S[a + 1]")
          .check();
  ASSERT_EQ(check.conserved.size(), 2U);
  EXPECT_EQ(check.conserved[0].compartments.size(), 8U);
  EXPECT_EQ(check.conserved[0].value, 10 + 0.5 * 10 * 2);
  EXPECT_EQ(check.conserved[1].value, 7);
}

TEST(Check, WarnsOnceOfSubscriptsOnTimeOrPi) {
  for (const std::string name : {"t", "pi"}) {
    const RunResult result =
        solve("time 0 to 1 | index age = a, b | compartment S[age] = 1 | -> S[k in age] @ " + name +
              "[k]");
    ASSERT_EQ(result.warnings.size(), 1U);
    EXPECT_CONTAINS(result.warnings.front(), "'" + name + "' has no strata");
  }
}

}  // namespace epistep::test
