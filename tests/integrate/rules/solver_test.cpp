// The default method on random models with doses, stocks, priorities, caps, beds and lockdowns.
#include <fmt/format.h>

#include <cstdlib>

#include "helpers.hpp"
#include "integrate/rules/reference.hpp"

namespace epistep::test {

TEST(RandomRules, AgreeWithVerySmallStepsAtABoundedCost) {
  const char* const wanted = std::getenv("EPISTEP_RULE_MODELS");
  const unsigned count = wanted == nullptr ? 60 : std::stoul(wanted);
  for (unsigned seed = 0; seed < count; ++seed) {
    const RuleModel model = RuleModel::draw(seed);
    SCOPED_TRACE(fmt::format("seed {}:\n{}", seed, model.text()));
    const RuleReference reference = solve_reference(model);
    RunResult result;
    ASSERT_NO_THROW(result = run(Model::parse(model.text()), {.every = reference.every}));
    EXPECT_EQ(result.warnings, std::vector<std::string>());
    const Disagreement worst = worst_disagreement(reference, result.table);
    EXPECT_TRUE(worst.acceptable()) << worst.text();
    const RunResult plain =
        run(Model::parse(model.text_without_rules()), {.every = reference.every});
    EXPECT_LE(result.steps + result.rejected_steps, 20 * (plain.steps + plain.rejected_steps));
  }
}

}  // namespace epistep::test
