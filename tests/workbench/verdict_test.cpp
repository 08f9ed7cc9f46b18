// The verdict on a scheme: misprints are caught, and no run contradicts a proof.
#include <fmt/format.h>

#include "helpers.hpp"

namespace epistep::test {
namespace {

using Verdict = Condition::Status;

/// A paper's scheme, with one piece of its text replaced.
Model paper_scheme(const std::string& name, const std::string& right = "",
                   const std::string& printed = "") {
  std::string text = Model::load(EPISTEP_SOURCE "/examples/schemes/" + name + ".epi").text();
  return Model::parse(text.replace(text.rfind(right), right.size(), printed));
}

RunResult step_from(const Model& model, const Counterexample& example) {
  return run(model, {{example.state.begin(), example.state.end()},
                     {},
                     example.step,
                     example.step,
                     {},
                     {"own", example.step}});
}

/// An SIRS model whose scheme takes each term at the present or the next state, by chance.
std::string random_scheme(Random& random) {
  const auto either = [&](const std::string& name) {
    return random.below(3) == 0 ? name : "next(" + name + ")";
  };
  std::array<std::array<std::string, 2>, 3> terms;
  for (std::size_t side = 0; side < 2; ++side) {
    const std::array drawn{"beta * " + either("S") + (random.below(4) == 0 ? " * next(I)" : " * I"),
                           "g * " + either("I"), "w * " + either("R")};
    for (std::size_t k = 0; k < 3; ++k)
      terms.at(k).at(side) = side == 1 && random.below(4) > 0 ? terms.at(k)[0] : drawn.at(k);
  }
  const std::string last = random.below(3) == 0
                               ? "next(R) = 1 - next(S) - next(I)"
                               : "(next(R) - R) / phi() = " + terms[1][1] + " - " + terms[2][0];
  return fmt::format(
      "parameter beta = {} | parameter g = {} | parameter w = {} | "
      "compartment S = 0.5 | compartment I = 0.25 | compartment R = 0.25 | "
      "S -> I @ beta * S * I | I -> R @ g * I | R -> S @ w * R | "
      "scheme: (next(S) - S) / phi() = {} - {} | scheme: (next(I) - I) / phi() = {} - {} | scheme: "
      "{}",
      1 + random.below(8), 0.5 * static_cast<double>(1 + random.below(3)), 0.25, terms[2][1],
      terms[0][0], terms[0][1], terms[1][0], last);
}

}  // namespace

TEST(Verdicts, ThePapersSchemesAsTheyAreMeant) {
  const SchemeDescription ali = describe_scheme(paper_scheme("ali"));
  EXPECT_EQ(ali.order, 1);
  EXPECT_EQ(ali.consistent.status, Verdict::Holds);
  EXPECT_EQ(ali.positive.status, Verdict::Holds);
  EXPECT_EQ(ali.keeps_equilibria.status, Verdict::Holds);
  const SchemeDescription anguelov = describe_scheme(paper_scheme("anguelov-57"));
  EXPECT_EQ(anguelov.order, 2);
  EXPECT_EQ(anguelov.conservative.status, Verdict::Holds);
  EXPECT_EQ(describe_scheme(paper_scheme("anguelov-28")).positive.status, Verdict::Fails);
  EXPECT_EQ(describe_scheme(paper_scheme("anguelov-28"), {.solver = {.phi = "exp:gamma + d"}})
                .positive.status,
            Verdict::Holds);
  EXPECT_EQ(describe_scheme(paper_scheme("gonzalez-parra")).conservative.status, Verdict::Fails);
  EXPECT_EQ(describe_scheme(paper_scheme("farooqi")).consistent.status, Verdict::Holds);
}

TEST(Verdicts, MisprintsAreCaught) {
  const Model ali = paper_scheme("ali", "mu + beta * I", "mu - beta * I");
  const SchemeDescription verdict = describe_scheme(ali);
  EXPECT_EQ(verdict.positive.status, Verdict::Fails);
  EXPECT_LT(smallest(step_from(ali, verdict.positive.counterexample.value())), 0);
  for (const Model& misprinted :
       {ali,
        // Anguelov et al., above (57)
        paper_scheme("anguelov-28", "(gamma + d) * i", "(gamma + d) * i + i"),
        paper_scheme("anguelov-57", "(gamma + d) * I", "(gamma + d) * I + i"),
        // Below their (24): x + f
        model_of("compartment x = 1 | x' = 0.5 - x | scheme: (1 + phi()) * next(x) = x + 0.5"),
        // Births of mu N in the scaled model of Arenas et al.
        paper_scheme("arenas", "S + phi() * mu + 2000", "S + phi() * mu * 100 + 2000"),
        // A sign and an index, as in Farooqi et al. (6) and (9)
        paper_scheme("farooqi", "(mu + sigma))", "(mu - sigma))"),
        paper_scheme("farooqi", "sigma * next(E)", "sigma * next(I)")}) {
    const SchemeDescription found = describe_scheme(misprinted);
    EXPECT_EQ(found.consistent.status, Verdict::Fails) << misprinted.text();
    EXPECT_EQ(found.order, 0);
  }
}

TEST(Verdicts, NoRunContradictsAProofAndEveryCounterexampleRuns) {
  Random random(1);
  std::map<Verdict, int> positives;
  for (int number = 0; number < 80; ++number) {
    const Model model = model_of(random_scheme(random));
    SCOPED_TRACE(model.text());
    const SchemeDescription verdict = describe_scheme(model);
    ++positives[verdict.positive.status];
    EXPECT_EQ(verdict.consistent.status, Verdict::Holds);
    if (const auto& example = verdict.positive.counterexample)
      EXPECT_LT(smallest(step_from(model, *example)), 0);
    if (const auto& example = verdict.conservative.counterexample)
      EXPECT_GT(drift(step_from(model, *example)), 1e-8);
    for (int trial = 0; trial < 10; ++trial) {
      const double h = random.log_uniform(1e-2, 1e2);
      const double s = std::round(random.uniform(0, 64)) / 64;
      const double i = (1 - s) * std::round(random.uniform(0, 64)) / 64;
      RunResult result;
      message_of<ComputationError>([&] {
        run(model, {{{"S", s}, {"I", i}, {"R", 1 - s - i}}, {}, 5 * h, h, {}, {"own", h}},
            [&](const Table& rows) { result.table.append(rows); });
      });
      if (verdict.positive.status == Verdict::Holds) EXPECT_GE(smallest(result), -1e-12);
      if (verdict.conservative.status == Verdict::Holds && smallest(result) > -10)
        EXPECT_LT(drift(result), 1e-9);
    }
    const std::vector<double> rest = analyze(model).equilibria.back().state;
    if (verdict.keeps_equilibria.status == Verdict::Holds)
      EXPECT_NEAR(
          step_from(model, {{{"S", rest[0]}, {"I", rest[1]}, {"R", rest[2]}}, 0.37})["I"].back(),
          rest[1], 1e-10);
  }
  EXPECT_GE(positives[Verdict::Holds], 5);
  EXPECT_GE(positives[Verdict::Fails], 5);
}

TEST(Verdicts, AProofRestsOnlyOnTotalsThatTheSchemeKeeps) {
  const Model model = model_of(
      "compartment S = 0.5 | compartment I = 0.5 | S -> I @ 2 * S * I | I -> S @ 0.1 * I | "
      "scheme: (next(S) - S) / phi() = -2 * next(S) * I + 0.1 * I | "
      "scheme: (next(I) - I) / phi() = 2 * (1 - I) * I - 0.1 * next(I)");
  const Counterexample example = describe_scheme(model).positive.counterexample.value();
  EXPECT_LT(smallest(step_from(model, example)), 0);
  EXPECT_EQ(example.flags.at(1), "own");
}

TEST(Verdicts, WhatCannotBeToldIsUndecided) {
  const std::string decay = "compartment A = 2 | A' = 1 - A | scheme: next(A) = ";
  EXPECT_EQ(describe_scheme(model_of(decay + "A + step() * (1 - A) * (1 + sqrt(step()))")).order,
            std::nullopt);
  EXPECT_EQ(describe_scheme(model_of(decay + "A"), {.solver = {.step = 1}}).keeps_stability.status,
            Verdict::Undecided);
}

TEST(Verdicts, BuiltInMethodsHaveTheOrderThatTheyDeclare) {
  const Model model = Model::load("whooping-cough");
  for (const Method& method : methods()) {
    if (!method.fixed_step) continue;
    const SchemeDescription verdict =
        describe_scheme(model, {.solver = {std::string(method.name)}});
    EXPECT_EQ(verdict.order, method.order) << method.name;
    if (method.positive.always()) EXPECT_EQ(verdict.positive.status, Verdict::Holds) << method.name;
    if (method.positive.kind == Guarantee::Kind::Never)
      EXPECT_EQ(verdict.positive.status, Verdict::Fails) << method.name;
  }
}

}  // namespace epistep::test
