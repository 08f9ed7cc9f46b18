// The posterior of a model and its data: its modes, and chains that start from them.
//
// Where it can, it solves by the discrete adjoint of fixed steps. Their length is chosen, and then
// checked on the draws, so that the log-likelihood follows that of the default method.
#pragma once

#include "epistep/sample.hpp"
#include "inference/adjoint/programs.hpp"
#include "inference/joint_prior.hpp"
#include "inference/mcmc/sampler.hpp"

namespace epistep {

class ForwardLikelihood;
class PosteriorDensity;

class Posterior {
 public:
  using Values = JointPrior::Values;

  /// For about so many transitions of all chains together. Throws InputError.
  Posterior(Likelihood& likelihood, double transitions);

  bool has_adjoint() const { return !steps_.empty(); }

  // Call one of these two first. They throw ComputationError if nothing has a likelihood.

  /// From the options' `starts`.
  void search();
  /// From optima of the likelihood, of which the best is first.
  void start_from(const std::vector<Values>& optima);

  struct Optimum {
    Values values;
    bool converged;
    std::size_t starts;  ///< That led there.
  };
  /// The highest mode of the density of the values, and then any others with much mass.
  std::vector<Optimum> optima() const;

  /// The groups of chains with these numbers, on all threads.
  std::vector<ChainGroup> sample(const std::vector<std::size_t>& groups,
                                 SamplerOptions options) const;

 private:
  /// Each rung has shorter steps than the one before. The last stands for the options' own method.
  using Rung = std::size_t;
  struct Start {
    Mode mode;
    SamplerStart sampler;
    Rung rung;
  };

  void list_steps();
  std::unique_ptr<PosteriorDensity> density(const JointPrior& prior, Rung rung) const;
  std::vector<double> step_errors(Rung rung, const std::vector<Values>& points,
                                  const std::vector<double>& exact) const;
  Rung first_accurate(Rung from, const std::vector<Values>& points, ForwardLikelihood& reference,
                      double tolerance) const;
  Rung rung_for_search(const Values& guess) const;
  std::vector<Coordinates> scattered_starts(Rung rung) const;
  void find_starts(std::vector<Coordinates> from, Rung rung);
  ChainGroup run_group(const SamplerOptions& options) const;
  void report_progress() const;

  Likelihood& likelihood_;
  Values usual_;
  std::unique_ptr<JointPrior> prior_;
  std::unique_ptr<AdjointPrograms> programs_;
  std::vector<double> steps_;  ///< By rung.
  std::string why_not_adjoint_;
  std::vector<Start> starts_;
  mutable std::mutex reporting_;
};

}  // namespace epistep
