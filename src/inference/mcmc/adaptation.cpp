#include "inference/mcmc/adaptation.hpp"

#include <algorithm>
#include <numeric>

namespace epistep {
namespace {

double total_of(const Lanes& lanes) {
  return std::accumulate(lanes.values.begin(), lanes.values.end(), 0.0);
}

/// The eigenvectors, each times its eigenvalue to the power.
Matrix scaled_axes(const Eigenpairs& pairs, double power) {
  Matrix axes = pairs.vectors;
  for (std::size_t k = 0; k < axes.size; ++k) {
    const double factor = std::pow(std::max(pairs.values[k], 1e-14 * pairs.values.back()), power);
    for (std::size_t j = 0; j < axes.size; ++j) axes(j, k) *= factor;
  }
  return axes;
}

}  // namespace

void StepAdaptation::update(const Lanes& acceptance, double target) {
  const double miss = total_of(acceptance) / Lanes::count - target;
  // While all is accepted or nothing is, the step is far from right, and the gain stays high.
  if (miss > -0.6 && miss < 0.9 * (1 - target)) ++count_;
  log_step_ = std::min(log_step_ + 2 * miss / std::sqrt(3 + count_), 1.0);
  log_mean_ = std::lerp(log_mean_, log_step_, 3 / (3 + count_));
}

void AdaptationWindow::Moments::add(const LaneVector& vectors) {
  const std::size_t n = sums.size();
  const bool is_dense = products.size() > n;
  for (std::size_t i = 0; i < n; ++i) {
    sums[i] += total_of(vectors[i]);
    if (!is_dense) products[i] += total_of(vectors[i] * vectors[i]);
    for (std::size_t j = 0; j <= i && is_dense; ++j)
      products[i * n + j] += total_of(vectors[i] * vectors[j]);
  }
}

double AdaptationWindow::Moments::variance(std::size_t j, double count) const {
  const double squares = products[products.size() > sums.size() ? j * sums.size() + j : j];
  return std::max(squares / count - std::pow(sums[j] / count, 2), 0.0);
}

Matrix AdaptationWindow::Moments::covariance(double count, double ridge) const {
  Matrix result(sums.size());
  for (std::size_t i = 0; i < result.size; ++i) {
    for (std::size_t j = 0; j <= i; ++j)
      result(i, j) = result(j, i) =
          (products[i * result.size + j] - sums[i] * sums[j] / count) / count;
    result(i, i) += ridge;
  }
  return result;
}

AdaptationWindow::AdaptationWindow(std::size_t size)
    : positions_{std::vector<double>(size),
                 std::vector<double>(size <= most_diagonalised ? size * size : size)},
      gradients_(positions_),
      squared_jumps_(size) {}

void AdaptationWindow::add(const HamiltonianChains& chains, const Lanes& acceptance) {
  positions_.add(chains.position());
  gradients_.add(chains.gradient());
  for (std::size_t j = 0; j < last_.size(); ++j) {
    const Lanes jump = chains.position()[j] - last_[j];
    squared_jumps_[j] += total_of(jump * jump);
  }
  if (!last_.empty()) accepted_ += total_of(acceptance);
  last_ = chains.position();
  count_ += Lanes::count;
}

double AdaptationWindow::adapt_metric(HamiltonianChains& chains) const {
  const std::size_t n = squared_jumps_.size();
  if (count_ < 40) return 1;
  if (positions_.products.size() == n) {
    std::vector<double> factors(n);
    double widest = 0;
    for (std::size_t j = 0; j < n; ++j) {
      const double variance = positions_.variance(j, count_) + 1e-3;
      factors[j] = std::pow(variance / (gradients_.variance(j, count_) + 1e-3), 0.25);
      widest = std::max(widest, std::sqrt(variance) / factors[j]);
    }
    chains.stretch(factors);
    return widest;
  }
  // Directions that the draws have not explored keep their metric.
  const double ridge = 1e-3 + 0.2 * static_cast<double>(n) / count_;
  const Matrix of_positions = positions_.covariance(count_, ridge);
  const Matrix of_gradients = gradients_.covariance(count_, ridge);
  if (!of_positions.is_finite() || !of_gradients.is_finite()) return 1;
  const Eigenpairs gradient_axes = symmetric_eigenpairs(of_gradients);
  const Matrix root = scaled_axes(gradient_axes, 0.5);
  const Eigenpairs joint =
      symmetric_eigenpairs(product(root.transposed(), product(of_positions, root)));
  chains.stretch(product(scaled_axes(gradient_axes, -0.5), scaled_axes(joint, 0.25)),
                 product(root, scaled_axes(joint, -0.25)).transposed());
  // Chance alone spreads the eigenvalues of a sample (Marchenko and Pastur 1967).
  return std::pow(joint.values.back(), 0.25) / (1 + std::sqrt(static_cast<double>(n) / count_));
}

double AdaptationWindow::length_factor() const {
  if (accepted_ < 10) return 1;
  // Of a normal coordinate, that is 1 - cos(T / sd) for a trajectory of length T.
  double least = HUGE_VAL;
  for (std::size_t j = 0; j < squared_jumps_.size(); ++j)
    least = std::min(least, squared_jumps_[j] / accepted_ / (2 * positions_.variance(j, count_)));
  return std::clamp(std::sqrt(0.85 / least), 0.7, 3.0);
}

}  // namespace epistep
