// A prior and a likelihood, as the density that the optimiser and the sampler see.
#pragma once

#include <deque>

#include "inference/joint_prior.hpp"
#include "inference/lane_likelihood.hpp"

namespace epistep {

class PosteriorDensity final : public LaneDensity {
 public:
  /// The prior must outlive it.
  PosteriorDensity(const JointPrior& prior, std::unique_ptr<LaneLikelihood> likelihood);

  std::size_t size() const override { return prior_.size(); }
  Lanes evaluate(const LaneVector& at, LaneVector& gradient) override;
  void to_values(LaneVector& at) override { workspace_.forward(at, at); }
  void to_scales(LaneVector& at) override;
  std::vector<Hierarchy> hierarchies(const Coordinates& at) override {
    return prior_.hierarchies(at);
  }
  double cost() const override {
    return likelihood_->cost() + 2e-9 * static_cast<double>(prior_.cost());
  }

  JointPrior::Values values_at(const Coordinates& at);
  /// Of the last points at which the likelihood failed, those at which the `exact` one gives a
  /// density above `least`. Fixed steps were too long for them.
  std::vector<JointPrior::Values> wrongly_failed(ForwardLikelihood& exact, double least) const;

 private:
  const JointPrior& prior_;
  JointPrior::Workspace workspace_;
  std::unique_ptr<LaneLikelihood> likelihood_;
  LaneVector values_;
  std::deque<std::pair<JointPrior::Values, double>> failures_;  ///< With the log prior.
};

}  // namespace epistep
