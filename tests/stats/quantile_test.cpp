#include "stats/quantile.hpp"

#include <algorithm>
#include <random>

#include "helpers.hpp"

namespace epistep::test {
namespace {

TEST(Quantiles, AreThoseOfTheSortedSample) {
  std::mt19937_64 random(0);
  const std::vector levels{0.5, 1.0, 0.025, 0.26, 0.25, 0.0, 0.975, 0.5};
  for (std::size_t count = 1; count < 200; ++count) {
    std::vector<double> values(count);
    // Every other sample has many ties.
    for (double& each : values) each = static_cast<double>(random() % (count % 2 == 0 ? 5 : 9999));
    std::vector<double> sorted = values;
    std::ranges::sort(sorted);
    sorted.push_back(0);
    const std::vector<double> found = quantiles(values, levels);
    for (std::size_t k = 0; k < levels.size(); ++k) {
      const double place = levels[k] * static_cast<double>(count - 1);
      const auto below = static_cast<std::size_t>(place);
      const double share = place - static_cast<double>(below);
      EXPECT_NEAR(found[k], (1 - share) * sorted[below] + share * sorted[below + 1], 1e-10);
    }
  }
  EXPECT_TRUE(std::isnan(quantile({}, 0.5)));
}

}  // namespace
}  // namespace epistep::test
