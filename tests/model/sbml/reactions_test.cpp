// Reactions, species and rate rules, against closed forms.
#include <fmt/format.h>

#include "model/sbml/file.hpp"

namespace epistep::test {

TEST(SbmlReactions, ReadAtEveryLevelAndVersion) {
  for (const auto& [level, version] :
       {std::pair(2, 1), {2, 2}, {2, 3}, {2, 4}, {2, 5}, {3, 1}, {3, 2}})
    EXPECT_CLOSE(sbml_decay(level, version).at(2, "A"), 8 * std::exp(-1), 1e-9) << level << version;
}

TEST(SbmlReactions, ACatalystCancels) {
  const Sbml file = sbml_outbreak();
  EXPECT_CONTAINS(file.converted(),
                  "\ninfection: S -> I @ beta * S * I\nrecovery: I -> R @ gamma * I\n");
  EXPECT_EQ(file.notes(), "");
  EXPECT_EQ(file.model().check().conserved.at(0).value, 1000);
  // The first integral of the SIR model.
  EXPECT_CLOSE(file.at(30, "S"), 990 * std::exp(-0.002 * file.at(30, "R")), 1e-9);
}

TEST(SbmlReactions, AReversibleOneIsTwoFlows) {
  const Sbml file = Sbml().species("A", 0).species("B", 9).reaction(
      "swap", "A -> B", "(times c (minus (times 2 A) B))");
  EXPECT_CONTAINS(file.converted(), "swap: A -> B @ 2 * A\nswap_reverse: B -> A @ B\n");
  EXPECT_CLOSE(file.at(1, "A"), 3 - 3 * std::exp(-3), 1e-9);
}

TEST(SbmlReactions, OneThatIsSwitchedOffCanRunBothWaysOnceSet) {
  const Sbml file = Sbml().species("A", 0).species("B", 2).parameter("k", 0).reaction(
      "mixing", "A -> B", "(times k (minus A B))");
  EXPECT_CLOSE(file.at(1, "A", {{"k", 0.5}}), 1 - std::exp(-1), 1e-9);
}

TEST(SbmlReactions, OneThatIsSwitchedOffMayOverdrawItsSourceOnceSet) {
  for (const char* law : {"(times 2 on)", "(piecewise (piece 2 (eq on 1)) (otherwise 0))"}) {
    const Sbml file = Sbml().species("S", 3).parameter("on", 0).reaction("doses", "S ->", law);
    EXPECT_CLOSE(file.at(5, "S", {{"on", 1}}), -7, 1e-12) << law;
  }
}

TEST(SbmlReactions, AScheduleKeepsPositivityIfEachOfItsPiecesDoes) {
  const auto with_pause = [](const std::string& from) {
    return sbml_decay().rule("k",
                             fmt::format("(minus (piecewise (piece 1 (gt $time 1)) (otherwise 0)) "
                                         "(piecewise (piece 1 (gt $time {})) (otherwise 0)))",
                                         from));
  };
  EXPECT_EQ(with_pause("2").notes(), "");
  EXPECT_CLOSE(with_pause("2").at(3, "B"), 8 - 8 * std::exp(-1), 1e-9);
  EXPECT_CLOSE(with_pause("0.5").at(3, "B"), 8 - 8 * std::exp(0.5), 1e-9);
}

TEST(SbmlReactions, ARateThatChangesSignKeepsPositivityIfItVanishesWithBothEnds) {
  const Sbml file = Sbml().species("A", 0.5).species("B", 0.5).reaction("tide", "A -> B",
                                                                        "(times (cos $time) A B)");
  EXPECT_CLOSE(file.at(4, "B"), 1 / (1 + std::exp(-std::sin(4))), 1e-9);
  EXPECT_CONTAINS(file.converted(), "compartment B");
  EXPECT_CONTAINS(file.notes(), "a rate that may change sign is a flow each way: tide");
}

TEST(SbmlReactions, ASpeciesThatIsOverdrawnGoesNegativeAndIsNamed) {
  const Sbml file = Sbml().species("S", 3).species("V", 0).reaction("doses", "S -> V", "2");
  EXPECT_CLOSE(file.at(5, "S"), -7, 1e-12);
  EXPECT_CLOSE(file.at(5, "V"), 10, 1e-12);
  EXPECT_CONTAINS(file.notes(),
                  "positivity is not guaranteed for S, as the rate of 'doses' need not vanish when "
                  "S is empty");
}

TEST(SbmlReactions, WhatANegativeSpeciesFeedsGoesNegativeToo) {
  const Sbml file = sbml_decay().edit("'8'", "'-8'");
  EXPECT_CLOSE(file.at(2, "B"), -8 + 8 * std::exp(-1), 1e-9);
  EXPECT_CONTAINS(file.notes(), "not guaranteed for A, B, as A starts below 0");
}

TEST(SbmlReactions, ARateFollowsAVariableThatIsSetBelowZero) {
  const Sbml file = Sbml()
                        .species("A", 1)
                        .parameter("x", 1)
                        .rate_rule("x", "(minus x)")
                        .reaction("growth", "-> A", "(times x A)");
  EXPECT_CLOSE(file.at(200, "A"), std::exp(1), 1e-8);
  EXPECT_CLOSE(file.at(200, "A", {{"x", -1}}), std::exp(-1), 1e-8);
}

TEST(SbmlReactions, HaveAnyStoichiometry) {
  const Sbml dimer =
      Sbml().species("A", 1).species("D", 0).reaction("pairing", "2 A -> D", "(times A A)");
  EXPECT_CLOSE(dimer.at(2, "A"), 0.2, 1e-9);
  EXPECT_CLOSE(dimer.at(2, "D"), 0.4, 1e-9);
  EXPECT_CONTAINS(dimer.notes(), "no total that is weighted by stoichiometry");
  const Sbml split = Sbml().species("E", 1).species("I", 0).species("A", 0).reaction(
      "onset", "E -> 0.7 I + 0.3 A", "E");
  EXPECT_CLOSE(split.at(1, "A"), 0.3 * (1 - std::exp(-1)), 1e-9);
  EXPECT_EQ(split.model().check().conserved.size(), 1);
  EXPECT_CLOSE(Sbml().species("A", 1).reaction("r", "A + A -> 5 A", "A").at(1, "A"), std::exp(3),
               1e-9);
}

TEST(SbmlReactions, AStoichiometryMayBeAFormula) {
  const Sbml named =
      sbml_decay().edit("species='B'", "species='B' id='n'").rule("n", "(divide 1 A)");
  const Sbml old =
      sbml_decay(2, 4).edit("species='B' stoichiometry='1'/>",
                            "species='B'><stoichiometryMath>" + mathml("(divide 1 A)") +
                                "</stoichiometryMath></speciesReference>");
  for (const Sbml& file : {named, old}) EXPECT_CLOSE(file.at(3, "B"), 1.5, 1e-9);
}

TEST(SbmlReactions, LocalParametersHideGlobalOnesAndCanBeSet) {
  for (const int level : {2, 3}) {
    const Sbml file =
        Sbml(1, level, 2)
            .species("A", 1)
            .parameter("k", 100)
            .parameter("loss_k", 100)
            .reaction("loss", "A ->", "(times k A)",
                      level == 2 ? "<listOfParameters><parameter id='k' value='2'/>"
                                   "</listOfParameters>"
                                 : "<listOfLocalParameters><localParameter id='k' value='2'/>"
                                   "</listOfLocalParameters>");
    EXPECT_CLOSE(file.at(1, "A"), std::exp(-2), 1e-9);
    EXPECT_CLOSE(file.at(1, "A", {{"loss_k_2", 3}}), std::exp(-3), 1e-9);
  }
}

TEST(SbmlReactions, AFormulaMayUseTheRateOfOne) {
  const Sbml file = sbml_decay().parameter("cases", 0).rate_rule("cases", "decay");
  EXPECT_CLOSE(file.at(2, "cases"), 8 - 8 * std::exp(-1), 1e-9);
}

TEST(SbmlSpecies, AreConcentrationsUnlessTheyHaveOnlySubstanceUnits) {
  const Sbml file = Sbml(4)
                        .species("A", 0, "initialAmount='8'")
                        .species("B", 3, "hasOnlySubstanceUnits='true'")
                        .reaction("r", "A -> B", "A");
  EXPECT_CLOSE(file.at(4, "A"), 2 * std::exp(-1), 1e-9);
  EXPECT_CLOSE(file.at(4, "B"), 12 + 8 - 8 * std::exp(-1), 1e-9);
}

TEST(SbmlSpecies, MoveBetweenCompartmentsAsAmounts) {
  const Sbml file = Sbml(2)
                        .compartment("d", 5)
                        .species("A", 1)
                        .species("B", 0, "compartment='d'")
                        .reaction("travel", "A -> B", "(times c A)");
  EXPECT_CLOSE(file.at(1, "B"), 0.4 * (1 - std::exp(-1)), 1e-9);
  EXPECT_CLOSE(file.at(1, "B", {{"d", 4}}), 0.5 * (1 - std::exp(-1)), 1e-9);
}

TEST(SbmlSpecies, AreDilutedAsTheirCompartmentGrows) {
  const Sbml file = sbml_decay().species("X", 6, "boundaryCondition='true'").rate_rule("c", "1");
  EXPECT_CLOSE(file.at(2, "A"), 8 * std::exp(-1) / 3, 1e-9);
  EXPECT_CLOSE(file.at(2, "X"), 2, 1e-12);
  EXPECT_CONTAINS(file.notes(), "a compartment changes size");
}

TEST(SbmlSpecies, ReactionsLeaveBoundaryAndConstantOnesAlone) {
  for (const char* kind :
       {"boundaryCondition='true'", "boundaryCondition='true' constant='true'"}) {
    const Sbml file = Sbml().species("X", 3, kind).species("A", 0).reaction("r", "X -> A", "X");
    EXPECT_EQ(file.at(2, "X"), 3);
    EXPECT_CLOSE(file.at(2, "A", {{"X", 4}}), 8, 1e-12);
  }
}

TEST(SbmlSpecies, ConversionFactorsScaleWhatReactionsDo) {
  const Sbml file = sbml_decay()
                        .parameter("two", 2)
                        .parameter("six", 6)
                        .edit("id='m'", "conversionFactor='two'")
                        .edit(R"(id="B")", R"(id="B" conversionFactor="six")");
  EXPECT_CLOSE(file.at(1, "A"), 8 * std::exp(-1), 1e-9);
  EXPECT_CLOSE(file.at(1, "B"), 24 * (1 - std::exp(-1)), 1e-9);
}

TEST(SbmlRateRules, TermsThatPairUpAreFlows) {
  const Sbml file = Sbml()
                        .species("S", 990)
                        .species("I", 10)
                        .parameter("R", 0)
                        .parameter("beta", 0.0005)
                        .parameter("gamma", 0.25)
                        .parameter("mu", 0.25)
                        .rate_rule("S", "(times (minus beta) S I)")
                        .rate_rule("I", "(times I (minus (times S beta) (plus gamma mu)))")
                        .rate_rule("R", "(times gamma I)");
  for (const char* flow : {"\nS -> I @ ", "\nI -> R @ gamma * I\n", "\nI -> @ mu * I\n"})
    EXPECT_CONTAINS(file.converted(), flow);
  EXPECT_CLOSE(file.at(30, "S"), 990 * std::exp(-0.002 * file.at(30, "R")), 1e-9);
  EXPECT_CLOSE(file.at(30, "S + I + 2 * R"), 1000, 1e-9);
}

TEST(SbmlRateRules, OneLossMayPairWithTwoShares) {
  const Sbml file = Sbml()
                        .species("E", 1)
                        .species("I", 0)
                        .species("A", 0)
                        .parameter("p", 0.7)
                        .rate_rule("E", "(minus E)")
                        .rate_rule("I", "(times p E)")
                        .rate_rule("A", "(times (minus 1 p) E)");
  EXPECT_CONTAINS(file.converted(), "E -> I @ p * E\nE -> A @ (1 - p) * E\n");
  EXPECT_CLOSE(file.at(1, "A"), 0.3 * (1 - std::exp(-1)), 1e-9);
}

TEST(SbmlRateRules, OthersAreVariables) {
  const Sbml file =
      Sbml().parameter("x", 1).parameter("v", 0).rate_rule("x", "v").rate_rule("v", "(minus x)");
  EXPECT_CONTAINS(file.converted(), "variable x = 1");
  EXPECT_CLOSE(file.at(3, "x"), std::cos(3), 1e-9);
}

}  // namespace epistep::test
