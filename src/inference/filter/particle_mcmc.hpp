// The posterior of a stochastic model: iterated filtering finds its modes, and pseudo-marginal
// chains start from them.
#pragma once

#include "epistep/sample.hpp"
#include "inference/filter/filter_search.hpp"
#include "inference/mcmc/sampler.hpp"

namespace epistep {

class ParticleMcmc {
 public:
  /// An unknown without a prior is confined to a wide box about the `centre`. Throws InputError.
  ParticleMcmc(FilterLikelihood& likelihood, const JointPrior::Values& centre);

  // Call one of these two first. They throw ComputationError if nothing has a likelihood.

  /// From the options' `starts`.
  void search();
  /// From the centre alone.
  void start_from_centre();

  /// The groups with these numbers, of so many chains in all. They take the progress up to 0.9.
  std::vector<ChainGroup> sample(const std::vector<std::size_t>& groups, std::size_t chains,
                                 const SamplerOptions& options);

 private:
  ChainGroup run_group(std::size_t chains, const SamplerOptions& options);

  FilterLikelihood& likelihood_;
  JointPrior::Values centre_;
  JointPrior prior_;
  std::vector<FilterSearch::Finalist> starts_;
};

}  // namespace epistep
