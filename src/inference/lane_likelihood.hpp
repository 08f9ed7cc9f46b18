// The log-likelihood and its gradient, at one point in each lane. It holds work space, so each
// thread needs its own.
#pragma once

#include "engine/lanes.hpp"
#include "inference/likelihood.hpp"

namespace epistep {

class LaneLikelihood {
 public:
  LaneLikelihood() = default;
  LaneLikelihood(const LaneLikelihood&) = delete;
  LaneLikelihood& operator=(const LaneLikelihood&) = delete;
  virtual ~LaneLikelihood() = default;

  /// At the `Likelihood::value_names`. Minus infinity where the run fails.
  virtual Lanes evaluate(const LaneVector& values, LaneVector& gradient) = 0;
  /// As `LaneDensity::cost`.
  virtual double cost() const = 0;
};

/// By the method of the fit's options, with forward sensitivities or differences. It serves any
/// model, at a cost that grows with the number of unknowns.
class ForwardLikelihood final : public LaneLikelihood {
 public:
  /// A run that takes far more steps than that at the `usual` values fails.
  ForwardLikelihood(const Likelihood& original, const std::vector<double>& usual);

  Lanes evaluate(const LaneVector& values, LaneVector& gradient) override;
  double cost() const override { return cost_; }
  std::vector<double> without_gradient(const std::vector<std::vector<double>>& points);

 private:
  FitOptions options_;
  Likelihood likelihood_;
  double cost_ = 0;
};

}  // namespace epistep
