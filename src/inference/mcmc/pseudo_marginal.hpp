// Pseudo-marginal Metropolis-Hastings (Andrieu and Roberts 2009): a chain that keeps the estimate
// of its density samples the exact one, if the estimates are unbiased. With a particle filter it is
// particle MCMC (Andrieu, Doucet and Holenstein 2010).
//
// The chains of a group learn one mean and covariance together. A proposal is a random walk, or a
// draw from a t distribution with those moments, in proportion to how far each has moved the
// chains.
#pragma once

#include "inference/mcmc/sampler.hpp"

namespace epistep {

struct NoisyDensity {
  /// The logarithm of an unbiased estimate, whose error follows from the number. Threads call it.
  std::function<double(const Coordinates& at, std::uint64_t number)> estimate;
  /// Suits the effort to points near that one, and returns the seconds that a call then takes. It
  /// is called during the warm-up alone.
  std::function<double(const Coordinates& near)> tune;
  std::function<void(std::size_t count, const std::function<void(std::size_t)>& work)> in_parallel;
};

struct MetropolisChains {
  // By chain, then by draw.
  std::vector<std::vector<Coordinates>> draws;
  std::vector<std::vector<double>> log_densities;
  std::size_t thinning = 1;
  double acceptance = 0;
};

/// From a mode, with a rough covariance. As with `run_chains`, chains that miss the R-hat run
/// longer.
MetropolisChains run_pseudo_marginal(const NoisyDensity& density, const Coordinates& mode,
                                     const Matrix& covariance, std::size_t chains,
                                     const SamplerOptions& options);

}  // namespace epistep
