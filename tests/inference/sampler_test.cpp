// The sampler and its search for modes, on densities that need no model.
#include <numeric>

#include "helpers.hpp"
#include "inference/mcmc/sampler.hpp"
#include "stats/convergence.hpp"

namespace epistep::test {
namespace {

class PlainDensity final : public LaneDensity {
 public:
  /// It fills in the gradient, which starts at 0.
  using Function = std::function<double(const Coordinates&, Coordinates&)>;

  PlainDensity(std::size_t size, Function function) : size_(size), function_(std::move(function)) {}

  std::size_t size() const override { return size_; }
  Lanes evaluate(const LaneVector& at, LaneVector& gradient) override {
    Lanes values;
    for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
      Coordinates slopes(size_);
      values[lane] = function_(lane_of(at, lane), slopes);
      if (!std::isfinite(values[lane])) values[lane] = -HUGE_VAL;
      set_lane(gradient, lane, slopes);
    }
    return values;
  }
  std::vector<Hierarchy> hierarchies(const Coordinates& at) override {
    return describe ? std::vector{describe(at)} : std::vector<Hierarchy>();
  }

  std::function<Hierarchy(const Coordinates&)> describe;

 private:
  std::size_t size_;
  Function function_;
};

SampledChains chains_of(PlainDensity& density, const Coordinates& start) {
  const Mode mode = refine_mode(density, start, false, 1e-6);
  EXPECT_TRUE(mode.converged);
  return run_chains(density, SamplerStart(density, mode), {.budget = 0.05});
}

double divergences_of(const SampledChains& chains) {
  const Lanes total =
      std::accumulate(chains.divergences.begin(), chains.divergences.end(), Lanes());
  return std::reduce(total.values.begin(), total.values.end());
}

/// Within four Monte Carlo errors, from a sample that is worth at least 400 draws.
void expect_share(const SampledChains& chains, const std::function<bool(const Coordinates&)>& holds,
                  double share) {
  std::vector<double> values;
  for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
    for (const LaneVector& draw : chains.draws)
      values.push_back(holds(lane_of(draw, lane)) ? 1 : 0);
  }
  const double size = Convergence(Lanes::count, chains.draws.size())(values).ess_bulk;
  EXPECT_GT(size, 400);
  EXPECT_NEAR(std::reduce(values.begin(), values.end()) / static_cast<double>(values.size()), share,
              4 * std::sqrt(share * (1 - share) / size));
}

constexpr double below_one_sd = 0.158655;

/// Neal's: x[0] is normal(0, 3), and the others are normal with its exponential as their variance.
double funnel(const Coordinates& x, Coordinates& slopes) {
  double value = -x[0] * x[0] / 18;
  slopes[0] = -x[0] / 9;
  for (std::size_t j = 1; j < x.size(); ++j) {
    slopes[j] = -x[j] * std::exp(-x[0]);
    value += (x[j] * slopes[j] - x[0]) / 2;
    slopes[0] -= (x[j] * slopes[j] + 1) / 2;
  }
  return value;
}

}  // namespace

TEST(Sampler, FollowsANormalDensityWithStrongCorrelation) {
  // Each coordinate is the one before plus a normal step, whose sd falls from 1 to 0.001.
  const auto sd = [](std::size_t j) { return std::pow(0.1, static_cast<double>(j) / 3); };
  PlainDensity walk(10, [&](const Coordinates& x, Coordinates& slopes) {
    double value = 0;
    for (std::size_t j = 0; j < x.size(); ++j) {
      const double z = (x[j] - (j == 0 ? 2 : x[j - 1])) / sd(j);
      value -= z * z / 2;
      slopes[j] -= z / sd(j);
      if (j > 0) slopes[j - 1] += z / sd(j);
    }
    return value;
  });
  const SampledChains chains = chains_of(walk, Coordinates(10));
  expect_share(chains, [](const Coordinates& x) { return x[0] < 1; }, below_one_sd);
  expect_share(
      chains, [&](const Coordinates& x) { return std::abs(x[9] - x[8]) > sd(9); },
      2 * below_one_sd);
  EXPECT_EQ(divergences_of(chains), 0);
}

TEST(Sampler, FollowsANarrowBentRidge) {
  PlainDensity banana(2, [](const Coordinates& x, Coordinates& slopes) {
    const double z = (x[1] - x[0] * x[0]) / 0.01;
    slopes = {-x[0] + 200 * x[0] * z, -100 * z};
    return -(x[0] * x[0] + z * z) / 2;
  });
  const SampledChains chains = chains_of(banana, {1, 0});
  expect_share(chains, [](const Coordinates& x) { return std::abs(x[0]) > 2; }, 0.0455);
  expect_share(
      chains, [](const Coordinates& x) { return x[1] < x[0] * x[0] - 0.01; }, below_one_sd);
}

TEST(Sampler, ASecondTryKeepsTheDensityAtAWall) {
  // Normal with the sd 1 above 0, and 0.05 below. The usual step fails there.
  PlainDensity lopsided(1, [](const Coordinates& x, Coordinates& slopes) {
    slopes[0] = -x[0] * (x[0] < 0 ? 400 : 1);
    return x[0] * slopes[0] / 2;
  });
  const Mode mode = refine_mode(lopsided, {1}, false, 1e-6);
  const SampledChains chains =
      run_chains(lopsided, SamplerStart(lopsided, mode), {.draws = 3000, .budget = 0.05});
  expect_share(chains, [](const Coordinates& x) { return x[0] < 0; }, 0.05 / 1.05);
  expect_share(chains, [](const Coordinates& x) { return x[0] > 1; }, 2 * below_one_sd / 1.05);
}

TEST(Sampler, AFunnelIsNoneIfItsHierarchyIsKnown) {
  PlainDensity density(10, funnel);
  density.describe = [](const Coordinates& at) {
    return Hierarchy{{1, 2, 3, 4, 5, 6, 7, 8, 9}, at[0] / 2, {{0, 0.5}}};
  };
  const SampledChains chains = chains_of(density, Coordinates(10, 1));
  expect_share(chains, [](const Coordinates& x) { return x[0] < -6; }, 0.02275);
  expect_share(chains, [](const Coordinates& x) { return x[0] > 3; }, below_one_sd);
  expect_share(
      chains, [](const Coordinates& x) { return x[4] > std::exp(x[0] / 2); }, below_one_sd);
  EXPECT_EQ(divergences_of(chains), 0);
}

TEST(Sampler, TheSearchWeighsModesByTheirMass) {
  // The narrow mode is the higher, and has a tenth of the mass.
  const DensityMaker make = [] {
    return std::make_unique<PlainDensity>(1, [](const Coordinates& x, Coordinates& slopes) {
      const double narrow = 0.1 / 0.02 * std::exp(-std::pow((x[0] + 3) / 0.02, 2) / 2);
      const double wide = 0.9 / 0.5 * std::exp(-std::pow((x[0] - 4) / 0.5, 2) / 2);
      slopes[0] = -(narrow * (x[0] + 3) / 4e-4 + wide * (x[0] - 4) / 0.25) / (narrow + wide);
      return std::log(narrow + wide);
    });
  };
  Threads threads(1);
  const std::vector<Mode> modes = find_modes(make, {{-3.05}, {2}, {6}}, threads);
  ASSERT_EQ(modes.size(), 2);
  EXPECT_NEAR(modes[0].at[0], 4, 0.01);
  EXPECT_EQ(modes[0].starts, 2);
  EXPECT_NEAR(modes[0].log_mass - modes[1].log_mass, std::log(9), 0.01);
}

}  // namespace epistep::test
