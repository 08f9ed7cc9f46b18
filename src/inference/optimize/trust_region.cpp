#include "inference/optimize/trust_region.hpp"

#include <algorithm>
#include <utility>

namespace epistep {
namespace {

using Numbers = std::vector<double>;

double gain_of(const Numbers& step, const Numbers& gradient, const Matrix& curvature) {
  return dot(gradient, step) - dot(step, curvature.times(step)) / 2;
}

/// Solves the trust-region subproblem by Newton's iteration on the damping (Moré and Sorensen
/// 1983). Eigenvalues of the curvature are taken in absolute value, and kept above rounding level.
Numbers best_in_ball(const Numbers& gradient, const Matrix& curvature, double radius) {
  const std::size_t n = gradient.size();
  auto [values, vectors] = symmetric_eigenpairs(curvature);
  Numbers along(n);
  for (std::size_t k = 0; k < n; ++k) {
    for (std::size_t i = 0; i < n; ++i) along[k] += vectors(i, k) * gradient[i];
    values[k] = std::max(std::abs(values[k]), 1e-14 * std::abs(values.back()) + 1e-12);
  }
  Numbers step(n);
  double damping = 0;
  for (int round = 0; round < 50; ++round) {
    double shrinking = 0;
    for (std::size_t k = 0; k < n; ++k) {
      step[k] = along[k] / (values[k] + damping);
      shrinking += step[k] * step[k] / (values[k] + damping);
    }
    const double length = std::sqrt(dot(step, step));
    if (!(length > 1.05 * radius)) break;
    damping += (length / radius - 1) * length * length / shrinking;
  }
  return vectors.times(step);
}

}  // namespace

TrustRegion::TrustRegion(const LogDensity& density, ParameterPoint start, Stopping stopping,
                         Constraint constraint)
    : density_(&density),
      stopping_(stopping),
      constraint_(std::move(constraint)),
      next_(std::move(start)),
      correction_(next_.at.size()) {}

TrustRegion::Quadratic TrustRegion::quadratic(const Evaluation& evaluation) const {
  Quadratic result{evaluation.value, evaluation.gradient, evaluation.information};
  if (!constraint_.penalty || !evaluation.is_valid()) return result;
  const auto& [direction, target, stiffness] = *constraint_.penalty;
  const double excess = dot(direction, evaluation.at) - target;
  result.value -= stiffness * excess * excess / 2;
  for (std::size_t i = 0; i < direction.size(); ++i) {
    result.gradient[i] -= stiffness * excess * direction[i];
    for (std::size_t j = 0; j < direction.size(); ++j)
      result.curvature(i, j) += stiffness * direction[i] * direction[j];
  }
  return result;
}

void TrustRegion::take(Evaluation evaluation) {
  Quadratic there = quadratic(evaluation);
  bool is_better = true;
  if (best_.is_valid()) {
    Numbers step = evaluation.at;
    for (std::size_t j = 0; j < step.size(); ++j) step[j] -= best_.at[j];
    const double length = std::sqrt(dot(step, step));
    const double gain = there.value - here_.value;
    // Solver error can hide so small a gain, so also accept a step that halves the directional
    // derivative.
    const bool is_closer = predicted_ < 1e-6 && gain > -1e-6 &&
                           std::abs(dot(there.gradient, step)) < dot(here_.gradient, step) / 2;
    is_better = gain > 0 || is_closer;
    if (!std::exchange(is_second_try_, false) && !is_better &&
        propose_correction(evaluation, there, length))
      return;
    if (gain > 0.7 * predicted_) radius_ = std::max(radius_, std::min(2 * length, 4.0));
    if (gain < 0.25 * predicted_ && !is_closer) radius_ = length * (is_better ? 0.5 : 0.25);
    idle_ = gain > 1e-7 ? 0 : idle_ + 1;
    if (is_better) update_correction(there, step, gain);
    if (!is_better) corrects_ = false;
  }
  if (is_better) {
    best_ = std::move(evaluation);
    here_ = std::move(there);
  }
  values_.push_back(here_.value);
  is_done_ = !best_.is_valid();
  if (!is_done_) propose();
}

void TrustRegion::update_correction(const Quadratic& there, const Numbers& step, double gain) {
  const std::size_t n = step.size();
  const Numbers corrected = correction_.times(step);
  const double bend = dot(step, corrected);
  const double plain = gain_of(step, here_.gradient, here_.curvature);
  corrects_ = std::abs(plain - bend / 2 - gain) < std::abs(plain - gain);

  // The secant update: the change in the gradient that the Gauss-Newton Hessian does not explain.
  Numbers change = here_.gradient;
  Numbers beyond = there.curvature.times(step);
  for (std::size_t i = 0; i < n; ++i) {
    change[i] -= there.gradient[i];
    beyond[i] = change[i] - beyond[i];
  }
  const double secant = dot(change, step);
  if (!(secant > 0)) return;
  const double kept = bend == 0 ? 1 : std::min(1.0, std::abs(dot(step, beyond) / bend));
  for (std::size_t i = 0; i < n; ++i) beyond[i] -= kept * corrected[i];
  const double excess = dot(beyond, step) / secant;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      correction_(i, j) =
          kept * correction_(i, j) +
          (beyond[i] * change[j] + change[i] * beyond[j] - excess * change[i] * change[j]) / secant;
    }
  }
  if (correction_.is_finite()) return;
  correction_ = Matrix(n);
  corrects_ = false;
}

/// A coordinate that would cross a bound is put on it, and the step of the others is found anew.
Numbers TrustRegion::step_within(double radius, const Coordinates& at, const Numbers& slopes,
                                 const Matrix& curvature) const {
  const std::vector<Transform>& bounds = density_->transforms();
  std::vector<std::size_t> free;
  for (std::size_t j = 0; j < at.size(); ++j) {
    const bool presses = at[j] == (slopes[j] < 0 ? bounds[j].low : bounds[j].high);
    if (j != constraint_.held && !presses) free.push_back(j);
  }
  Numbers step(at.size());
  while (!free.empty()) {
    const Numbers pulled = curvature.times(step);
    Numbers gradient;
    for (const std::size_t j : free) gradient.push_back(slopes[j] - pulled[j]);
    const Numbers part = best_in_ball(gradient, curvature.part(free), radius);
    std::optional<std::size_t> first;
    double share = 1;
    for (std::size_t k = 0; k < free.size(); ++k) {
      const Transform& scale = bounds[free[k]];
      const double room = (part[k] < 0 ? scale.low : scale.high) - at[free[k]];
      if (std::abs(room) >= share * std::abs(part[k])) continue;
      share = room / part[k];
      first = k;
    }
    if (!first) {
      for (std::size_t k = 0; k < free.size(); ++k) step[free[k]] = part[k];
      break;
    }
    // Overshoot slightly, so that despite rounding it is clamped onto the bound.
    step[free[*first]] = share * part[*first] * (1 + 1e-12);
    free.erase(free.begin() + static_cast<std::ptrdiff_t>(*first));
  }
  return step;
}

/// On a narrow ridge that curves, a straight step slides off the side. A short one from there
/// climbs back, and the two may gain together: Fletcher's (1982) second-order correction.
bool TrustRegion::propose_correction(const Evaluation& missed, const Quadratic& there,
                                     double length) {
  if (!missed.is_valid()) return false;
  const Numbers back = step_within(0.3 * length, missed.at, there.gradient, there.curvature);
  const double loss = here_.value - there.value;
  if (loss < 2 * predicted_ || gain_of(back, there.gradient, there.curvature) < 0.98 * loss)
    return false;
  for (std::size_t j = 0; j < back.size(); ++j)
    next_.at[j] = density_->transforms()[j].nearest(missed.at[j] + back[j]);
  return is_second_try_ = true;
}

void TrustRegion::propose() {
  const Matrix curvature = combination(0, 1, here_.curvature, corrects_ ? 1 : 0, correction_);
  const Numbers full = step_within(1, best_.at, here_.gradient, curvature);
  expected_gain_ = std::abs(gain_of(full, here_.gradient, curvature));
  // With noise-free data, the remaining gain is only the solver's error.
  if (dot(full, full) < 1e-16 && density_->relative_change(best_, full) < 1e-4) expected_gain_ = 0;
  const Numbers step =
      radius_ == 1 ? full : step_within(radius_, best_.at, here_.gradient, curvature);
  predicted_ = std::max(gain_of(step, here_.gradient, curvature), 1e-300);
  // Stop if long steps gain almost nothing, as when the supremum lies at infinity.
  double unbounded = 0;
  for (std::size_t j = 0; j < full.size(); ++j) {
    const Transform& transform = density_->transforms()[j];
    if (std::isinf(transform.coordinate(full[j] < 0 ? transform.lower : transform.upper)))
      unbounded += full[j] * full[j];
  }
  const bool is_drifting = expected_gain_ < 1e-5 && unbounded > 0.25;
  is_done_ = expected_gain_ < std::max(stopping_.gain, density_->least_gain()) || is_drifting ||
             --stopping_.steps < 0 || radius_ < 1e-9 || idle_ > (expected_gain_ < 1e-3 ? 3 : 12);
  for (std::size_t j = 0; j < step.size(); ++j)
    next_.at[j] = density_->transforms()[j].nearest(best_.at[j] + step[j]);
}

bool TrustRegion::lags_behind(double leader) const {
  const double gap = leader - here_.value;
  return values_.size() > 5 && gap > 5 && gap > 20 * (here_.value - values_.end()[-6]);
}

void maximise(LogDensity& density, std::vector<TrustRegion>& searches, std::size_t group) {
  while (true) {
    std::vector<TrustRegion*> active;
    for (std::size_t first = 0; first < searches.size(); first += group) {
      const auto members =
          std::span(searches).subspan(first, std::min(group, searches.size() - first));
      double leader = -HUGE_VAL;
      for (const TrustRegion& search : members) leader = std::max(leader, search.best().value);
      for (TrustRegion& search : members) {
        if (!search.is_done() && (group == 1 || !search.lags_behind(leader)))
          active.push_back(&search);
      }
    }
    if (active.empty()) return;
    // The lanes of a SIMD vector wait for the slowest, so group points of similar cost.
    std::ranges::stable_sort(active, {}, [](const TrustRegion* each) { return each->best().cost; });
    std::vector<ParameterPoint> points;
    for (const TrustRegion* search : active) points.push_back(search->next());
    std::vector<Evaluation> evaluations = density.evaluate_with_information(points);
    for (std::size_t k = 0; k < active.size(); ++k) active[k]->take(std::move(evaluations[k]));
  }
}

}  // namespace epistep
