// The optimiser and the profiles, on densities that need no model.
#include "helpers.hpp"
#include "inference/optimize/multistart.hpp"
#include "inference/optimize/profile.hpp"

namespace epistep::test {
namespace {

/// A function of two coordinates, which gives its value and its gradient.
class Surface : public LogDensity {
 public:
  using Function = std::function<std::array<double, 3>(double x, double y)>;

  Surface(Function function, double x, double y, double reach = 20)
      : function_(std::move(function)),
        transforms_{{-reach, reach, -reach, reach, x, 1}, {-reach, reach, -reach, reach, y, 1}} {}

  const std::vector<Transform>& transforms() const override { return transforms_; }

  std::vector<Evaluation> evaluate(const std::vector<ParameterPoint>& points,
                                   bool /*with_gradient*/) override {
    std::vector<Evaluation> all;
    for (const ParameterPoint& point : points) {
      const auto [value, by_x, by_y] = function_(point.at[0], point.at[1]);
      all.push_back({point, value, {by_x, by_y}});
    }
    return all;
  }

 private:
  Function function_;
  std::vector<Transform> transforms_;
};

/// Means 1 and -2, standard deviations 0.5 and 0.2, and a correlation of 0.8.
std::array<double, 3> correlated_normal(double x, double y) {
  const double u = (x - 1) / 0.5;
  const double v = (y + 2) / 0.2;
  return {-(u * u - 1.6 * u * v + v * v) / 0.72, -(u - 0.8 * v) / 0.36 / 0.5,
          -(v - 0.8 * u) / 0.36 / 0.2};
}

}  // namespace

TEST(TextbookDensities, TheOptimiserFollowsRosenbrocksValley) {
  Surface banana(
      [](double x, double y) -> std::array<double, 3> {
        const double gap = y - x * x;
        return {-100 * gap * gap - (1 - x) * (1 - x), 400 * x * gap + 2 * (1 - x), -200 * gap};
      },
      -1.2, 1);
  const Optimum optimum = refine(banana, banana.guess());
  EXPECT_TRUE(optimum.converged);
  EXPECT_NEAR(optimum.evaluation.at[0], 1, 1e-4);
  EXPECT_NEAR(optimum.evaluation.at[1], 1, 1e-4);
}

TEST(TextbookDensities, ManyStartsFindTheHigherOfTwoModes) {
  // A mixture of two normal densities, with the first guess on the lower one.
  Surface mixture(
      [](double x, double y) -> std::array<double, 3> {
        const double low = 0.1 * std::exp(-((x + 3) * (x + 3) + y * y) / 2);
        const double high = 0.9 * std::exp(-((x - 4) * (x - 4) + y * y) / 2);
        return {std::log(low + high), -(low * (x + 3) + high * (x - 4)) / (low + high), -y};
      },
      -3, 0, 8);
  EXPECT_NEAR(refine(mixture, mixture.guess()).evaluation.at[0], -3, 1e-4);
  const Optimum best = refine(mixture, best_of(mixture, search_from_starts(mixture, {})));
  EXPECT_NEAR(best.evaluation.at[0], 4, 1e-4);
  EXPECT_NEAR(best.evaluation.value, std::log(0.9), 1e-8);
}

TEST(TextbookDensities, ProfilesOfANormalDensityEndAtItsMarginalQuantiles) {
  Surface normal(correlated_normal, 0, 0);
  const auto sum = [](const Coordinates& at) { return at[0] + at[1]; };
  const Profiles profiles = profile(normal, refine(normal, normal.guess()).evaluation, {sum});
  const double sd_of_sum = std::sqrt(0.25 + 0.04 + 2 * 0.8 * 0.5 * 0.2);
  for (const std::size_t end : {0, 1}) {
    const double z = end == 0 ? -1.959964 : 1.959964;
    EXPECT_NEAR(profiles.of_unknowns[0][end].position, 1 + 0.5 * z, 1e-3);
    EXPECT_NEAR(profiles.of_unknowns[1][end].position, -2 + 0.2 * z, 1e-3);
    EXPECT_NEAR(profiles.of_functions.at(0)[end].position, -1 + sd_of_sum * z, 1e-3);
  }
}

}  // namespace epistep::test
