// The reference for models with rules, against closed forms.
#include "integrate/rules/reference.hpp"

#include "helpers.hpp"

namespace epistep::test {
namespace {

using Allocation = RuleModel::Allocation;

RuleModel uninfected(int days, double young, double old, const RuleModel::Campaign& campaign) {
  return {.days = days, .groups = 2, .population = {young, old}, .campaign = campaign};
}

/// The sum of the columns that begin so follows the formula.
void expect_solution(const RuleModel& model, const std::string& prefix,
                     const std::function<double(double)>& exact) {
  const RuleReference reference = solve_reference(model);
  for (std::size_t row = 0; row < RuleReference::rows; ++row) {
    const double t = (row + 1) * reference.every;
    double value = 0, peak = 0;
    for (const auto& column : reference.columns) {
      if (!column.name.starts_with(prefix)) continue;
      value += column.value[row];
      peak += reference.scale(column);
    }
    EXPECT_NEAR(value, exact(t), 1e-8 * peak) << prefix << " at " << t;
  }
}

/// The solution of x' = inflow - rate * x from 0.
double filling(double inflow, double rate, double t) {
  return -inflow / rate * std::expm1(-rate * std::max(t, 0.0));
}

TEST(RuleReference, PrioritiesShareTheDosesOnTheThreshold) {
  for (const double level : {0.0, 1.0}) {
    RuleModel model = uninfected(400, 9e6, 1e6,
                                 {.allocation = Allocation::Priority,
                                  .doses = 30000,
                                  .ranked = 1,
                                  .done_at = {0, level},
                                  .quota = {1}});
    model.vaccine_waning = 1.0 / 200;
    const auto all = [](double t) { return filling(30000, 1.0 / 200, t); };
    expect_solution(model, "V", all);
    expect_solution(model, "V[old]", [&](double t) { return std::min(all(t), 1e6 - level); });
  }
}

TEST(RuleReference, SharedDosesEmptyAllGroupsTogether) {
  RuleModel model =
      uninfected(96, 3000, 2000, {.allocation = Allocation::Shared, .doses = 100, .start = 30});
  model.vaccine_waning = 1.0 / 300;
  expect_solution(model, "V[old]",
                  [](double t) { return std::min(filling(40, 1.0 / 300, t - 30), 2000.0); });
}

TEST(RuleReference, AnEmptyGroupLeavesTheRestOfItsDosesOrAllIfTheyOverlap) {
  for (const Allocation allocation : {Allocation::Priority, Allocation::Overlapping}) {
    RuleModel model = uninfected(
        48, 9000, 1000, {.allocation = allocation, .doses = 100, .ranked = 1, .quota = {1}});
    model.births = {0, 1};
    const double rate = allocation == Allocation::Priority ? 99 : 100;
    expect_solution(model, "V[young]",
                    [&](double t) { return rate * std::max(0.0, t - 1000.0 / 99); });
  }
}

TEST(RuleReference, CoverageStaysAtItsCap) {
  RuleModel model =
      uninfected(400, 30000, 30000, {.doses = 600, .quota = {0.5, 0.5}, .cap = {0.6, 0.6}});
  model.mortality = 1.0 / 25000;
  expect_solution(model, "V[old]",
                  [](double t) { return std::min(filling(300, 1.0 / 25000, t), 18000.0); });
}

TEST(RuleReference, AnEmptyStockPassesOnItsSupply) {
  const RuleModel model = uninfected(
      80, 1e5, 1e5,
      {.doses = 100, .quota = {0.3, 0.7}, .onset = 7, .stock = {{.initial = 2000, .supply = 30}}});
  expect_solution(model, "V[young]",
                  [](double t) { return 0.3 * std::min(100 * (t - 7), 2000 + 30 * (t - 7)); });
}

TEST(RuleReference, FullBedsStayFull) {
  const RuleModel model{.days = 16,
                        .population = {1e4},
                        .infectious = {1e4},
                        .gamma = 0.1,
                        .hospital = {{.capacity = {300}, .severe = {0.1}, .discharge = 0.05}}};
  const auto all = [](double t) { return 2000 * (std::exp(-0.05 * t) - std::exp(-0.1 * t)); };
  expect_solution(model, "U", [&](double t) { return std::max(0.0, all(t) - 300); });
}

}  // namespace
}  // namespace epistep::test
