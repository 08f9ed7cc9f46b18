#include "inference/posterior_density.hpp"

#include <algorithm>

namespace epistep {

PosteriorDensity::PosteriorDensity(const JointPrior& prior,
                                   std::unique_ptr<LaneLikelihood> likelihood)
    : prior_(prior), workspace_(prior), likelihood_(std::move(likelihood)), values_(prior.size()) {}

Lanes PosteriorDensity::evaluate(const LaneVector& at, LaneVector& gradient) {
  constexpr std::size_t most_failures = 64;
  const Lanes log_prior = workspace_.forward(at, values_);
  const Lanes log_likelihood = likelihood_->evaluate(values_, gradient);
  workspace_.backward(gradient);
  Lanes value = log_prior + log_likelihood;
  Lanes slopes;
  for (const Lanes& each : gradient) slopes += each;
  for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
    if (std::isfinite(value[lane] + slopes[lane])) continue;
    value[lane] = -HUGE_VAL;
    if (std::isfinite(log_prior[lane]))
      failures_.emplace_back(lane_of(values_, lane), log_prior[lane]);
    if (failures_.size() > most_failures) failures_.pop_front();
  }
  return value;
}

void PosteriorDensity::to_scales(LaneVector& at) {
  to_values(at);
  for (std::size_t j = 0; j < at.size(); ++j) {
    for (double& each : at[j].values) each = prior_.scale(j).coordinate(each);
  }
}

JointPrior::Values PosteriorDensity::values_at(const Coordinates& at) {
  LaneVector values = in_all_lanes(at);
  to_values(values);
  return lane_of(values, 0);
}

std::vector<JointPrior::Values> PosteriorDensity::wrongly_failed(ForwardLikelihood& exact,
                                                                 double least) const {
  std::vector<JointPrior::Values> points;
  for (const auto& [values, log_prior] : failures_) points.push_back(values);
  std::vector<JointPrior::Values> plausible;
  for (std::size_t k = 0; const double log_likelihood : exact.without_gradient(points)) {
    if (log_likelihood + failures_[k].second > least) plausible.push_back(points[k]);
    ++k;
  }
  return plausible;
}

}  // namespace epistep
