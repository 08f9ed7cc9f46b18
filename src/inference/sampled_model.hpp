// What `sample` asks of a likelihood, be it of a deterministic model or a stochastic one.
#pragma once

#include "inference/mcmc/sampler.hpp"
#include "inference/result_writer.hpp"

namespace epistep {

class SampledModel {
 public:
  using Values = std::vector<double>;  ///< For each of `FitProblem::value_names`.

  /// For the options' method. Throws InputError.
  static std::unique_ptr<SampledModel> of(const Model& model, const Data& data,
                                          const FitOptions& options);

  SampledModel() = default;
  SampledModel(const SampledModel&) = delete;
  SampledModel& operator=(const SampledModel&) = delete;
  virtual ~SampledModel() = default;

  virtual FitProblem& problem() = 0;
  virtual ResultWriter& writer() = 0;
  virtual Values guess() = 0;
  /// The groups with these numbers, of so many chains in all. Throws ComputationError.
  virtual std::vector<ChainGroup> run_chains(const std::vector<std::size_t>& groups,
                                             std::size_t chains, SamplerOptions options) = 0;
  /// Has the writer describe the medians, and add the rows. There are no groups for draws from the
  /// priors.
  virtual void describe(const Values& medians, const Draws& draws,
                        const std::vector<ChainGroup>& groups, bool converged) = 0;
  /// Fills in the log-likelihoods, which have room for each of the points.
  virtual void add_pointwise(const std::vector<Values>& points,
                             std::vector<PointwiseLikelihood>& all) = 0;
};

}  // namespace epistep
