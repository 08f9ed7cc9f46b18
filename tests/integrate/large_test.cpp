// A large model takes another way through the engine than a small one.
#include <fmt/format.h>

#include <boost/math/distributions/poisson.hpp>

#include "helpers.hpp"

namespace epistep::test {
namespace {

/// Groups that never meet, each with its own beta.
std::string separate_groups(int first, int last, const std::string& more) {
  return fmt::format(
      "time 0 to 60 | index g = {}..{} | parameter b = 0.3 | parameter gamma = 0.1 | "
      "compartment S[g] = 990 | compartment I[g] = 10 | compartment R[g] = 0 | "
      "let beta[k in g] = b * (1 + k / 100) * (1 + 0.2 * sin(t)) | "
      "recovery[k in g]: I[k] -> R[k] @ gamma * I[k] | {}",
      first, last, more);
}

}  // namespace

TEST(Large, EachOfManySeparateGroupsRunsAsItDoesAlone) {
  const std::string infection = "S -> I @ beta * S * I / 1000";
  for (const std::string& more :
       {infection, infection + " after 2.5 surviving 0.9", infection + " | S -> R @ 25",
        infection + " | at 10: move 0.5 * S[7] from S[7] to R[7] | when I[7] > 100: gamma = 0.2",
        infection + " * if(t > 20, 0.3, 1) | R -> S @ 1e5 * R",
        infection + " * exp(-x) | variable x[g] = 0 | x[k in g]' = lag(I[k], 3) / 500 - x[k]"}) {
    const Model alone = model_of(separate_groups(7, 7, more));
    const Model many = model_of(separate_groups(1, 70, more));
    for (const Solver& solver : {Solver{.tol = 1e-9}, Solver{.step = 0.25}}) {
      const RunOptions options{
          .every = 5, .columns = {"S[7]", "I[7]", "incidence(recovery[7])"}, .solver = solver};
      const RunResult expected = run(alone, options);
      const RunResult actual = run(many, options);
      const SweepResult swept =
          sweep(many, {.run = options, .vary = {{"b", Variation::Kind::List, {0.2, 0.3}}}});
      for (std::size_t c = 0; c < 3; ++c) {
        for (std::size_t row = 0; row < expected.table.rows(); ++row) {
          const double value = expected.table.columns[1 + c][row];
          EXPECT_NEAR(actual.table.columns[1 + c][row], value, 1e-5) << more;
          EXPECT_NEAR(swept.curves.at(1, c)[row], value, 1e-5) << more;
        }
      }
      EXPECT_GE(smallest(actual), 0) << more;
    }
  }
}

/// Each patch divides by its own size, and feels the mean of all. The arrays are long enough to be
/// fused, and leave a part of a vector over.
TEST(Large, PatchesThatAreAlikeRunAsOneDoes) {
  const auto patches = [](int count, const std::string& more) {
    return model_of(fmt::format(
        "time 0 to 60 | index p = 1..{0} | compartment S[p] = 990 | compartment I[p] = 10 | "
        "compartment R[p] = 0 | let mean = sum(I) / {0} | I -> R @ I / 5 | R -> S @ R / 30 | {1}",
        count, more));
  };
  for (const std::string more : {"S -> I @ 0.5 * S * (0.9 * I + 0.1 * mean) / (S + I + R)",
                                 "S -> I @ 0.5 * S * I * (1 + mean / 500) / (S + I + R) | S -> R @ "
                                 "mean * S / (S + I) / 2"}) {
    const RunOptions options{.every = 5, .columns = {"S[1]", "I[1]"}, .solver = {.tol = 1e-9}};
    const Table expected = run(patches(1, more), options).table;
    const Table actual = run(patches(133, more), options).table;
    for (std::size_t c = 1; c < 3; ++c) {
      for (std::size_t row = 0; row < expected.rows(); ++row)
        EXPECT_NEAR(actual.columns[c][row], expected.columns[c][row], 1e-5) << more;
    }
    EXPECT_TRUE(patches(133, more).check().warnings.empty());
  }
  EXPECT_EQ(patches(133, "S -> I @ (S + mean) / (S + I + R)").check().warnings.size(), 1);
}

TEST(Large, TheLastStateAloneIsAsAccurateAsWithRows) {
  const std::string infection = "S -> I @ beta * S * I / 1000";
  for (const std::string& more :
       {infection, infection + " | R -> S @ 1e5 * R", infection + " | at 10: gamma = 0.2"}) {
    RunOptions options{.every = 60, .columns = {"S[7]", "I[7]", "incidence(recovery[7])"}};
    const Model many = model_of(separate_groups(1, 70, more));
    const RunResult actual = run(many, options);
    const SweepResult swept = sweep(
        many, {.vary = {{"b", Variation::Kind::List, {0.2, 0.3}}}, .measures = {"final(I[7])"}});
    options.solver.tol = 1e-11;
    const std::vector<double> expected =
        last_row(run(model_of(separate_groups(7, 7, more)), options));
    ASSERT_EQ(actual.table.rows(), 2);
    for (std::size_t c = 0; c < 3; ++c)
      EXPECT_CLOSE(last_row(actual)[c], expected[c], 1e-6) << more;
    EXPECT_CLOSE(swept.table.columns.back()[1], expected[1], 1e-6) << more;
  }
}

TEST(Large, AFrontDownAnEmptyChainFollowsPoissonsLaw) {
  const RunResult result = solve(
      "time 0 to 20 | index k = 0..120 | parameter r = 1 | compartment X[j in k] = if(j == 0, 1, 0)"
      " | move_on[j in k]: X[j] -> X[j + 1] @ r * X[j]");
  const std::vector<double> last = last_row(result);
  for (int k = 0; k < 120; ++k) EXPECT_CLOSE(last[k], pdf(boost::math::poisson(20), k), 1e-5) << k;
  EXPECT_GE(smallest(result), 0);
  EXPECT_LT(drift(result), 1e-13);
}

TEST(Large, ARateThatTurnsNegativeIsNamed) {
  EXPECT_FAILS(solve(separate_groups(1, 70, "loss[k in g]: S[k] -> R[k] @ (1 - t / k) * S[k]")),
               "'loss[1]'");
}

}  // namespace epistep::test
