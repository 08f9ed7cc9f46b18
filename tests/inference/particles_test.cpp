// The parts of a particle filter, and the methods that work with its noisy likelihood.
#include "inference/filter/filter_likelihood.hpp"
#include "inference/mcmc/pseudo_marginal.hpp"
#include "inference/optimize/noisy_profile.hpp"
#include "inference/outbreaks.hpp"
#include "integrate/stochastic/chance.hpp"
#include "stats/random.hpp"

namespace epistep::test {

TEST(Resampler, EachParticleHasItsShareWithinOneAndOnAverage) {
  Random random(1);
  for (const std::size_t count : {2, 3, 17, 200}) {
    Numbers weights(count);
    for (double& each : weights) each = random.below(3) == 0 ? 0 : random.log_uniform(1e-3, 1);
    weights[random.below(count)] = 0.5;
    Numbers totals(count);
    std::partial_sum(weights.begin(), weights.end(), totals.begin());
    Resampler resampler(count);
    constexpr int offsets = 500;
    Numbers means(count);
    for (int u = 0; u < offsets; ++u) {
      resampler.choose(totals, (u + 0.5) / offsets);
      Numbers parents(count);
      std::iota(parents.begin(), parents.end(), 0);
      resampler.copies().apply(parents.data());
      for (std::size_t k = 0; k < count; ++k) {
        const auto own = static_cast<double>(std::ranges::count(parents, k));
        ASSERT_LT(std::abs(own - static_cast<double>(count) * weights[k] / totals.back()), 1);
        ASSERT_TRUE(own == 0 || parents[k] == static_cast<double>(k));
        means[k] += own / offsets;
      }
    }
    for (std::size_t k = 0; k < count; ++k)
      EXPECT_NEAR(means[k], static_cast<double>(count) * weights[k] / totals.back(), 2.0 / offsets);
  }
}

TEST(SameRuns, InLockstepAndApart) {
  const Data data = data_of({{"t", {2, 3.3, 5, 8, 9}}, {"y", {9, 7, std::nan(""), 30, 14}}});
  const FitOptions options{.run = {.solver = by_steps(0.25)}};
  for (const std::string more :
       {"", "-> S @ 40 * (t > 4.1) | I -> @ 0.1 * I", "at 2.6: beta = 0.7 | at 5: I = I + 2.5",
        "variable W = 1 | W' = I - W | S -> I @ 1e-4 * W * S", "S -> I @ 0.001 * S noise 0.3",
        "S -> I @ 0.002 * S after gamma(2, 1)"}) {
    const Model model = model_of(town + town_infection + " | " + more +
                                 " | observe y ~ negbin(rho * incidence(infection) + I / 9, 5)");
    FilterLikelihood likelihood(model, data, options, Estimated::Nothing);
    ASSERT_TRUE(likelihood.plan.system.is_in_lockstep()) << more;
    for (const std::size_t count : {5, 300}) {
      ParticleFilter together(likelihood.plan, {.count = count, .uses_tables = false});
      ParticleFilter apart(likelihood.plan, {count}, true);
      for (const std::uint64_t number : {1000, 2000})
        EXPECT_CLOSE(together.log_likelihood(number, {}), apart.log_likelihood(number, {}), 1e-12)
            << more;
    }
  }
}

TEST(ParticleFilter, NoBitDependsOnThreadsOrShards) {
  const Model model = Model::load(EPISTEP_SOURCE "/examples/school-chance.epi");
  const Data data = school_data();
  // From 20,000 particles on, the threads share each filter too.
  for (const auto& [solver, particles] :
       {std::pair(by_steps(0.5), 20'000), std::pair(by_events, 100)}) {
    LikelihoodOptions options{.fit = {.run = {.solver = solver}}, .runs = 3};
    options.fit.particles = particles;
    options.fit.run.threads = 1;
    const LikelihoodResult alone = likelihood(model, data, options);
    options.fit.run.threads = 3;
    std::vector<FilterRun> runs = filter_runs(model, data, options, 2, 2);
    EXPECT_REFUSED(likelihood(model, data, options, runs), "not those of all shards");
    std::ranges::move(filter_runs(model, data, options, 1, 2), std::back_inserter(runs));
    const LikelihoodResult shared = likelihood(model, data, options, runs);
    EXPECT_EQ(shared.log_likelihood, alone.log_likelihood);
    EXPECT_EQ(shared.fit.table["I_filtered"], alone.fit.table["I_filtered"]);
  }
}

// Without a forecast, the first filter also gives the bands.
TEST(ParticleFilter, NoLikelihoodDependsOnTheBands) {
  const Model model = model_of(town + town_infection + " | observe y ~ negbin(I + 1, 5)");
  const Data data = data_of({{"t", {2, 3, 5, 8}}, {"y", {9, std::nan(""), 30, 14}}});
  LikelihoodOptions options{.fit = {.run = {.solver = by_steps(0.25)}}, .runs = 2};
  options.fit.particles = 1000;
  const FilterSummary shared = likelihood(model, data, options).fit.filter.value();
  options.fit.forecast = 10;
  const FilterSummary apart = likelihood(model, data, options).fit.filter.value();
  EXPECT_EQ(shared.log_likelihoods, apart.log_likelihoods);
  EXPECT_EQ(shared.conditional_log_likelihood, apart.conditional_log_likelihood);
}

TEST(ParticleFilter, ASmallFitAndSampleRun) {
  const Model model = model_of(
      "time 0 to 3 | parameter r = 1 | compartment A = 0 | f: -> A @ r | "
      "observe y ~ binomial(incidence(f), 0.5)");
  const Data data = data_of({{"t", {1, 2, 3}}, {"y", {3, 7, 5}}});
  FitOptions options{.run = {.solver = by_steps(1)}, .estimate = {{"r"}}};
  options.starts = 4;
  // Half of a Poisson count is Poisson, so r / 2 has the estimate 5 and a gamma posterior.
  const FitResult found = fit(model, data, options);
  const auto drop = [](double r) { return 15 * std::log(10 / r) + 1.5 * (r - 10); };
  EXPECT_LT(drop(found["r"].value), 0.1);
  EXPECT_NEAR(drop(found["r"].lower), 1.92, 0.45);
  EXPECT_NEAR(drop(found["r"].upper), 1.92, 0.45);
  const Marginal own = sample(model, data, {.fit = options, .draws = 1000, .chains = 8})["r"];
  EXPECT_NEAR(own.mean, 10, 4.5 * own.sd / std::sqrt(own.ess_bulk));
}

TEST(LogMean, ItsErrorIsTheJackknifes) {
  const LogMean mean({-1000, -1000 + std::log(2), -1000 + std::log(9)});
  EXPECT_NEAR(mean.value, -1000 + std::log(4), 1e-12);
  const Numbers without{std::log(5.5), std::log(5), std::log(1.5)};
  double squares = 0;
  for (const double each : without) squares += std::pow(each - std::log(5.5 * 5 * 1.5) / 3, 2);
  EXPECT_NEAR(mean.standard_error, std::sqrt(squares * 2 / 3), 1e-10);
  EXPECT_NEAR(LogMean({-HUGE_VAL, 0}).value, std::log(0.5), 1e-15);
}

TEST(NoisyProfile, FindsTheEndsOfAParabolaAndCoversDespiteNoise) {
  const auto profile = [](double top, double noise, RandomEngine& random) {
    const auto solve = [&](double position, const NoisyPoint&) {
      return NoisyPoint{position,
                        -std::pow(position - top, 2) / 2 + noise * draw_standard_normal(random)};
    };
    std::vector<NoisyPoint> points = walk_profile({}, {-0.3, 50, noise, solve});
    std::ranges::move(walk_profile({}, {0.3, 50, noise, solve}), std::back_inserter(points));
    return SmoothedProfile(points).ends;
  };
  RandomEngine random(1);
  const Profiles::Ends exact = profile(0.2, 0, random);
  EXPECT_NEAR(exact[0].position, 0.2 - 1.96, 0.05);
  EXPECT_NEAR(exact[1].position, 0.2 + 1.96, 0.05);
  // The truth is normal about the top, so the chance that an interval holds it is known.
  double coverage = 0;
  constexpr int trials = 60;
  for (int k = 0; k < trials; ++k) {
    const auto [low, high] = profile(0, 0.7, random);
    coverage += (std::erf(high.position / std::numbers::sqrt2) -
                 std::erf(low.position / std::numbers::sqrt2)) /
                (2 * trials);
  }
  // Each has a standard deviation below 0.035.
  EXPECT_NEAR(coverage, 0.95, 4.5 * 0.035 / std::sqrt(trials));
}

TEST(PseudoMarginal, NoiseThatVariesWithThePlaceLeavesTheDensityExact) {
  // x is the logarithm of a gamma number with the shape 3, and y is normal about it.
  NoisyDensity density;
  density.estimate = [](const Coordinates& at, std::uint64_t number) {
    RandomEngine random(number);
    const double sd = at[0] > 1 ? 1.2 : 0.2;
    return 3 * at[0] - std::exp(at[0]) - 50 * std::pow(at[1] - at[0], 2) +
           sd * draw_standard_normal(random) - sd * sd / 2;
  };
  density.tune = [](const Coordinates&) { return 1e-6; };
  density.in_parallel = [](std::size_t count, const auto& work) {
    for (std::size_t k = 0; k < count; ++k) work(k);
  };
  Matrix start(2);
  start(0, 0) = start(1, 1) = 1;
  std::array<Numbers, 2> means;
  for (std::uint64_t group = 0; group < 5; ++group) {
    for (const auto& chain :
         run_pseudo_marginal(density, {1, 1}, start, 8, {.group = group}).draws) {
      for (Numbers& each : means) each.push_back(0);
      for (const Coordinates& at : chain) {
        means[0].back() += std::exp(at[0]) / static_cast<double>(chain.size());
        means[1].back() += std::pow(at[1] - at[0], 2) / static_cast<double>(chain.size());
      }
    }
  }
  EXPECT_TRUE(has_mean(means[0], 3));
  EXPECT_TRUE(has_mean(means[1], 0.01));
}

}  // namespace epistep::test
