#include "inference/mcmc/hamiltonian.hpp"

#include <algorithm>
#include <utility>

namespace epistep {
namespace {

Lanes kinetic_energy(const LaneVector& momentum) {
  Lanes total;
  for (const Lanes& each : momentum) total += each * each;
  return 0.5 * total;
}

void draw_normal(LaneVector& vectors, RandomEngine& random) {
  for (Lanes& row : vectors) {
    for (double& each : row.values) each = draw_standard_normal(random);
  }
}

void copy_lane(const LaneVector& from, std::size_t lane, LaneVector& to) {
  for (std::size_t j = 0; j < from.size(); ++j) to[j][lane] = from[j][lane];
}

double acceptance_of(double error) { return std::exp(-std::max(error, 0.0)); }

/// That of a second try. It is below that of a rejection, and small unless that was all but
/// certain.
double retry_chance(double acceptance) { return std::pow(1 - acceptance, 16); }

}  // namespace

HamiltonianChains::HamiltonianChains(LaneDensity& density, RandomEngine& random)
    : density_(density),
      random_(random),
      scales_(density.size(), 1),
      now_{LaneVector(density.size()), LaneVector(density.size()), {}},
      tried_(now_),
      drawn_momentum_(density.size()),
      scaled_(density.size()),
      at_(density.size()),
      slopes_(density.size()) {
  evaluate(now_);
  const double lowest = now_.value[0] - 8 - static_cast<double>(density.size());
  draw_normal(now_.position, random_);
  // A start of far too low a density is pulled towards 0.
  for (bool is_low = true; is_low;) {
    evaluate(now_);
    is_low = false;
    for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
      if (now_.value[lane] >= lowest) continue;
      is_low = true;
      for (Lanes& row : now_.position) row[lane] = std::abs(row[lane]) < 1e-9 ? 0 : row[lane] / 2;
    }
  }
}

void HamiltonianChains::locate(const LaneVector& position) {
  for (std::size_t j = 0; j < scales_.size(); ++j) scaled_[j] = scales_[j] * position[j];
  if (root_.size == 0) return at_.swap(scaled_);
  std::ranges::fill(at_, Lanes());
  add_product(root_.entries, scaled_, at_);
}

void HamiltonianChains::evaluate(Point& point) {
  locate(point.position);
  point.value = density_.evaluate(at_, slopes_);
  std::ranges::fill(scaled_, Lanes());
  add_transposed_product(root_.entries, slopes_, scaled_);
  if (root_.size == 0) scaled_.swap(slopes_);
  for (std::size_t j = 0; j < scales_.size(); ++j) point.gradient[j] = scales_[j] * scaled_[j];
}

LaneVector HamiltonianChains::values() {
  locate(now_.position);
  LaneVector result = at_;
  density_.to_values(result);
  return result;
}

Lanes HamiltonianChains::leapfrog(Point& point, LaneVector& momentum, Lanes steps,
                                  std::size_t count) {
  constexpr double divergent_error = 1000;
  const Lanes before = kinetic_energy(momentum) - point.value;
  Lanes errors;
  for (; count > 0 && std::ranges::max(steps.values) > 0; --count, ++evaluations_) {
    const Lanes half = 0.5 * steps;
    for (std::size_t j = 0; j < momentum.size(); ++j) {
      momentum[j] += half * point.gradient[j];
      point.position[j] += steps * momentum[j];
    }
    evaluate(point);
    for (std::size_t j = 0; j < momentum.size(); ++j) momentum[j] += half * point.gradient[j];
    const Lanes now = kinetic_energy(momentum) - point.value - before;
    for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
      if (steps[lane] == 0 || (errors[lane] = now[lane]) < divergent_error) continue;
      // The lane waits at its chain's position, where it costs the others no more than usual.
      errors[lane] = HUGE_VAL;
      steps[lane] = 0;
      set_lane(momentum, lane, std::vector<double>(momentum.size()));
      copy_lane(now_.position, lane, point.position);
      copy_lane(now_.gradient, lane, point.gradient);
    }
  }
  return errors;
}

void HamiltonianChains::accept(std::size_t lane) {
  copy_lane(tried_.position, lane, now_.position);
  copy_lane(tried_.gradient, lane, now_.gradient);
  now_.value[lane] = tried_.value[lane];
}

HamiltonianChains::Transition HamiltonianChains::advance(double step, std::size_t leapfrogs,
                                                         bool may_retry) {
  // A step of its own keeps a chain from resonance.
  Lanes steps;
  for (double& each : steps.values) each = step * (1.15 - 0.6 * std::pow(draw_uniform(random_), 3));
  draw_normal(drawn_momentum_, random_);
  const Lanes errors = leapfrog(tried_ = now_, momentum_ = drawn_momentum_, steps, leapfrogs);
  Transition result{};
  for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
    const double acceptance = result.acceptance[lane] = acceptance_of(errors[lane]);
    const double chance = draw_uniform(random_);
    if (chance < acceptance) accept(lane);
    if (chance < 1 - retry_chance(acceptance)) steps[lane] = 0;
  }
  if (may_retry && std::ranges::max(steps.values) > 0) try_again(steps, leapfrogs, result);
  result.evaluations = std::exchange(evaluations_, 0);
  return result;
}

/// For detailed balance, it is weighed by the chance that the way back would get a second try too.
void HamiltonianChains::try_again(const Lanes& steps, std::size_t leapfrogs,
                                  Transition& transition) {
  constexpr std::size_t finer = 5;
  const Lanes errors =
      leapfrog(tried_ = now_, momentum_ = drawn_momentum_, 1.0 / finer * steps, finer * leapfrogs);
  Lanes back_steps = steps;
  for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
    if (errors[lane] == HUGE_VAL) back_steps[lane] = 0;
    transition.diverged[lane] = errors[lane] == HUGE_VAL ? 1 : 0;
  }
  for (Lanes& each : momentum_) each = -1 * each;
  Point back = tried_;
  const Lanes back_errors = leapfrog(back, momentum_, back_steps, leapfrogs);
  for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
    const double odds = std::exp(-errors[lane]) * retry_chance(acceptance_of(back_errors[lane])) /
                        retry_chance(transition.acceptance[lane]);
    if (back_steps[lane] > 0 && draw_uniform(random_) < odds) accept(lane);
  }
}

void HamiltonianChains::stretch(const std::vector<double>& factors) {
  for (std::size_t j = 0; j < factors.size(); ++j) {
    scales_[j] *= factors[j];
    now_.position[j] = 1 / factors[j] * now_.position[j];
    now_.gradient[j] = factors[j] * now_.gradient[j];
  }
}

void HamiltonianChains::stretch(const Matrix& matrix, const Matrix& inverse) {
  Matrix scaled = matrix;
  for (std::size_t k = 0; k < scaled.entries.size(); ++k)
    scaled.entries[k] *= scales_[k / scaled.size];
  std::ranges::fill(scales_, 1);
  root_ = root_.size > 0 ? product(root_, scaled) : scaled;
  const Point old =
      std::exchange(now_, {LaneVector(matrix.size), LaneVector(matrix.size), now_.value});
  add_product(inverse.entries, old.position, now_.position);
  add_transposed_product(matrix.entries, old.gradient, now_.gradient);
}

}  // namespace epistep
