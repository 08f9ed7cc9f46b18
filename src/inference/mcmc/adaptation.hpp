// What the warm-up learns from the chains of all lanes together.
#pragma once

#include "inference/mcmc/hamiltonian.hpp"

namespace epistep {

/// Stochastic approximation of the step at which the mean acceptance meets a target (Robbins and
/// Monro 1951). A mean over eight chains has so little noise that a few dozen transitions do.
class StepAdaptation {
 public:
  explicit StepAdaptation(double step) : log_step_(std::log(step)), log_mean_(log_step_) {}

  void update(const Lanes& acceptance, double target);
  double next() const { return std::exp(log_step_); }
  double result() const { return std::exp(log_mean_); }

 private:
  double log_step_;
  double log_mean_;
  double count_ = 0;
};

/// The positions and gradients over some transitions.
class AdaptationWindow {
 public:
  explicit AdaptationWindow(std::size_t size);

  void add(const HamiltonianChains& chains, const Lanes& acceptance);

  /// Takes the metric under which the density is nearest to a standard normal one in Fisher
  /// divergence: the geometric mean of the positions' covariance and the inverse of the gradients'
  /// (Seyboldt, Carlson and Carpenter, as in nutpie). For a normal density it is exact from few
  /// draws. Returns the largest standard deviation of a coordinate that remains.
  double adapt_metric(HamiltonianChains& chains) const;

  /// The factor on the length of trajectories at which the slowest coordinate would forget its
  /// value in one accepted transition.
  double length_factor() const;

 private:
  /// Sums of the vectors, and of their products or only their squares.
  struct Moments {
    std::vector<double> sums;
    std::vector<double> products;

    void add(const LaneVector& vectors);
    double variance(std::size_t j, double count) const;
    Matrix covariance(double count, double ridge) const;
  };

  Moments positions_;
  Moments gradients_;
  LaneVector last_;
  std::vector<double> squared_jumps_;
  double count_ = 0;
  double accepted_ = 0;
};

}  // namespace epistep
