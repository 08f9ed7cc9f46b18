#include "helpers.hpp"

namespace epistep::test {

TEST(Compare, MeasuresErrorAndOrder) {
  const Comparison result = compare(
      model_of("time 0 to 1 | compartment X = 1 | compartment Y = 0 | X -> Y @ X"),
      {.run = {.columns = {"X"}}, .methods = {"nsfd", "rk4", "auto"}, .steps = {0.02, 0.01}});
  ASSERT_EQ(result.trials.size(), 5U);
  EXPECT_CLOSE(result.trials[1].error.value(), std::pow(1.01, -100) - std::exp(-1), 1e-8);
  EXPECT_EQ(result.trials[1].smallest, 0);
  EXPECT_NEAR(result.trials[1].order.value(), 1, 0.02);
  EXPECT_NEAR(result.trials[3].order.value(), 4, 0.02);
  EXPECT_FALSE(result.trials[2].order);
  EXPECT_LT(result.trials[4].error.value(), 1e-8);
}

TEST(Compare, ShowsWhatEachMethodGetsWrong) {
  const Comparison result = compare(
      Model::load("whooping-cough"),
      {.run = {.until = 15}, .methods = {"nsfd", "matrix-3", "euler"}, .steps = {0.01, 0.1}});
  EXPECT_EQ(result.focus, "I");
  EXPECT_NEAR(result.peak_times.at(1), 11.08754, 1e-4);
  const Trial& nsfd = result.trials.at(0);
  EXPECT_NEAR(nsfd.peak_shift.value(), 11.22 - 11.08754, 0.005);
  EXPECT_LT(nsfd.drift.value(), 1e-12);
  EXPECT_EQ(nsfd.settles, true);
  EXPECT_GT(result.trials.at(2).drift.value(), 0.1);
  const Trial& euler = result.trials.at(5);
  EXPECT_CONTAINS(euler.failure, "not finite");
  EXPECT_LT(euler.smallest.value(), 0);
  EXPECT_EQ(euler.settles, false);
}

TEST(Compare, SaysNothingOfSettlingIfTheModelNeverDoes) {
  EXPECT_FALSE(compare(Model::load("rsv-gambia"), {.methods = {"nsfd"}, .steps = {0.01}})
                   .trials.at(0)
                   .settles);
}

TEST(Compare, AVariableIsNoCompartmentAndMayBeNegative) {
  const Comparison result = compare(model_of("time 0 to 1 | variable x = -1 | x' = -x"),
                                    {.methods = {"rk4"}, .steps = {0.1}});
  EXPECT_FALSE(result.trials.at(0).smallest);
  EXPECT_LT(result.trials.at(0).error.value(), 1e-5);
}

TEST(Compare, GivesAnOptionToTheMethodsThatTakeIt) {
  const Model model = Model::load("boarding-school");
  const RunOptions shared{.solver = {.phi = "exp:1"}};
  EXPECT_EQ(
      compare(model, {.run = shared, .methods = {"nsfd", "rk4"}, .steps = {0.5}}).trials.size(),
      2U);
  EXPECT_REFUSED(compare(model, {.run = shared, .methods = {"rk4"}}), "--phi applies to none");
}

}  // namespace epistep::test
