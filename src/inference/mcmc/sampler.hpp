// The sampler as a whole: eight chains that start at a mode, warm up together, and run until their
// draws pass the diagnostics or their budget is spent. Groups of chains need nothing of each other.
#pragma once

#include <cstdint>

#include "inference/mcmc/reparameterisation.hpp"
#include "inference/mcmc/straightening.hpp"

namespace epistep {

/// What the groups that start at one mode share.
struct SamplerStart {
  SamplerStart(LaneDensity& density, const Mode& mode);

  /// Values near the mode, one in each lane.
  LaneVector draw_nearby(LaneDensity& density) const;

  Reparameterisation map;
  Straightening straightening;  ///< Of the density in its coordinates.
};

struct SamplerOptions {
  std::size_t draws = 250;  ///< Of each chain.
  std::size_t warmup = 200;
  std::uint64_t seed = 0;
  std::uint64_t group = 0;
  /// The R-hat to aim for. Chains that miss it run longer, and keep only every so many draws.
  double rhat = 1.01;
  double budget = 40;  ///< For that and for long trajectories, in the density's seconds.
  std::function<void(double share)> progress{};  ///< It may throw.

  /// A little below `rhat`, as groups also differ. But independent draws must be able to meet it,
  /// however few they are and however many the coordinates.
  double rhat_aim(std::size_t coordinates) const;
};

struct SampledChains {
  std::vector<LaneVector> draws;  ///< As users see them.
  std::vector<Lanes> log_densities;
  std::vector<Lanes> divergences;  ///< Since the draw before.
  std::size_t thinning = 1;
  std::size_t evaluations = 0;
};

SampledChains run_chains(LaneDensity& density, const SamplerStart& start,
                         const SamplerOptions& options);

}  // namespace epistep
