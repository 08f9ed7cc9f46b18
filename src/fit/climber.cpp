#include "fit/climber.hpp"

#include <algorithm>

namespace epistep {
namespace {

using Numbers = std::vector<double>;

double gain_of(const Numbers& step, const Numbers& gradient, const Matrix& curvature) {
  return dot(gradient, step) - dot(step, curvature.times(step)) / 2;
}

/// The maximum of a quadratic within a ball, by Newton's iteration on the damping (Moré and
/// Sorensen 1983). Curvature that is lost in rounding, or has the wrong sign, counts as little.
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

Climber::Climber(const std::vector<UnknownScale>& scales, Probe start, Effort effort,
                 Restraint restraint)
    : scales_(&scales),
      effort_(effort),
      restraint_(std::move(restraint)),
      next_(std::move(start)),
      correction_(scales.size()) {}

Climber::Local Climber::local(const Score& score) const {
  Local result{score.value, score.gradient, score.information};
  if (!restraint_.tether || !score.is_valid()) return result;
  const auto& [direction, target, stiffness] = *restraint_.tether;
  const double stretch = dot(direction, score.at) - target;
  result.value -= stiffness * stretch * stretch / 2;
  for (std::size_t i = 0; i < direction.size(); ++i) {
    result.gradient[i] -= stiffness * stretch * direction[i];
    for (std::size_t j = 0; j < direction.size(); ++j)
      result.curvature(i, j) += stiffness * direction[i] * direction[j];
  }
  return result;
}

void Climber::take(Score score) {
  Local there = local(score);
  bool is_better = true;
  if (best_.is_valid()) {
    Numbers step = score.at;
    for (std::size_t j = 0; j < step.size(); ++j) step[j] -= best_.at[j];
    const double length = std::sqrt(dot(step, step));
    const double gain = there.value - here_.value;
    // The last digits of the solver can hide so small a gain, but the gradient still shows it.
    const bool is_closer = predicted_ < 1e-6 && gain > -1e-6 &&
                           std::abs(dot(there.gradient, step)) < dot(here_.gradient, step) / 2;
    is_better = gain > 0 || is_closer;
    if (gain > 0.7 * predicted_) radius_ = std::max(radius_, std::min(2 * length, 4.0));
    if (gain < 0.25 * predicted_ && !is_closer) radius_ = length * (is_better ? 0.5 : 0.25);
    idle_ = gain > 1e-7 ? 0 : idle_ + 1;
    if (is_better) learn(there, step, gain);
    if (!is_better) corrects_ = false;
  }
  if (is_better) {
    best_ = std::move(score);
    here_ = std::move(there);
  }
  heights_.push_back(here_.value);
  is_done_ = !best_.is_valid();
  if (!is_done_) propose();
}

void Climber::learn(const Local& there, const Numbers& step, double gain) {
  const std::size_t n = step.size();
  const Numbers corrected = correction_.times(step);
  const double bend = dot(step, corrected);
  const double plain = gain_of(step, here_.gradient, here_.curvature);
  corrects_ = std::abs(plain - bend / 2 - gain) < std::abs(plain - gain);

  // What the change of the gradient shows beyond Gauss and Newton's curvature.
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
Numbers Climber::step_within(double radius, const Matrix& curvature) const {
  const Numbers& at = best_.at;
  std::vector<std::size_t> free;
  for (std::size_t j = 0; j < at.size(); ++j) {
    const bool presses = at[j] == (here_.gradient[j] < 0 ? (*scales_)[j].low : (*scales_)[j].high);
    if (j != restraint_.held && !presses) free.push_back(j);
  }
  Numbers step(at.size());
  while (!free.empty()) {
    const Numbers pulled = curvature.times(step);
    Numbers gradient;
    for (const std::size_t j : free) gradient.push_back(here_.gradient[j] - pulled[j]);
    const Numbers part = best_in_ball(gradient, curvature.part(free), radius);
    std::optional<std::size_t> first;
    double share = 1;
    for (std::size_t k = 0; k < free.size(); ++k) {
      const UnknownScale& scale = (*scales_)[free[k]];
      const double room = (part[k] < 0 ? scale.low : scale.high) - at[free[k]];
      if (std::abs(room) >= share * std::abs(part[k])) continue;
      share = room / part[k];
      first = k;
    }
    if (!first) {
      for (std::size_t k = 0; k < free.size(); ++k) step[free[k]] = part[k];
      break;
    }
    // A hair further, so that rounding leaves it on the bound.
    step[free[*first]] = share * part[*first] * (1 + 1e-12);
    free.erase(free.begin() + static_cast<std::ptrdiff_t>(*first));
  }
  return step;
}

void Climber::propose() {
  const Matrix curvature = combination(0, 1, here_.curvature, corrects_ ? 1 : 0, correction_);
  const Numbers full = step_within(1, curvature);
  promise_ = std::abs(gain_of(full, here_.gradient, curvature));
  // Data without noise leave a promise that only the solver's error could keep.
  if (dot(full, full) < 1e-16 && best_.relative_change(full) < 1e-4) promise_ = 0;
  const Numbers step = radius_ == 1 ? full : step_within(radius_, curvature);
  predicted_ = std::max(gain_of(step, here_.gradient, curvature), 1e-300);
  // Towards a limit that is never reached, each long step gains a share of next to nothing.
  const bool is_drifting = promise_ < 1e-5 && dot(full, full) > 0.25;
  is_done_ = promise_ < effort_.gain || is_drifting || --effort_.steps < 0 || radius_ < 1e-9 ||
             idle_ > (promise_ < 1e-3 ? 3 : 12);
  for (std::size_t j = 0; j < step.size(); ++j)
    next_.at[j] = std::clamp(best_.at[j] + step[j], (*scales_)[j].low, (*scales_)[j].high);
}

bool Climber::is_outpaced(double leader) const {
  const double gap = leader - here_.value;
  return heights_.size() > 5 && gap > 5 && gap > 20 * (here_.value - heights_.end()[-6]);
}

void climb(Likelihood& likelihood, std::vector<Climber>& climbers, std::size_t heat) {
  while (true) {
    std::vector<Climber*> active;
    for (std::size_t first = 0; first < climbers.size(); first += heat) {
      const auto rivals =
          std::span(climbers).subspan(first, std::min(heat, climbers.size() - first));
      double leader = -HUGE_VAL;
      for (const Climber& climber : rivals) leader = std::max(leader, climber.best().value);
      for (Climber& climber : rivals) {
        if (!climber.is_done() && (heat == 1 || !climber.is_outpaced(leader)))
          active.push_back(&climber);
      }
    }
    if (active.empty()) return;
    // Lanes wait for the slowest of their vector, so like goes with like.
    std::ranges::stable_sort(active, {},
                             [](const Climber* each) { return each->best().prediction.steps; });
    std::vector<Probe> probes;
    for (const Climber* climber : active) probes.push_back(climber->next());
    std::vector<Score> scores = likelihood.score(probes, true);
    for (std::size_t k = 0; k < active.size(); ++k) active[k]->take(std::move(scores[k]));
  }
}

}  // namespace epistep
