// Event location. Each guard is smooth along a step, so the polynomial through eight of its values
// shows where it first turns negative, however briefly.
#include <algorithm>
#include <cmath>

#include "integrate/adaptive/switch_modes.hpp"

namespace epistep {

void SwitchModes::list_guards(const RunState& run) {
  using Kind = Guard::Kind;
  guards_.clear();
  for (std::size_t k = 0; k < switching_.size(); ++k) {
    const Switch::Kind kind = switch_at(k).kind;
    if (side(run, k) == Side::Sliding) {
      guards_.push_back({Kind::Upper, k});
      if (has_lower(k)) guards_.push_back({Kind::Lower, k});
    } else if (kind >= Switch::Kind::Threshold && !memory_[k].is_at_zero) {
      guards_.push_back({Kind::Level, k});
      if (memory_[k].is_closing_in) guards_.push_back({Kind::Turn, k});
    }
  }
  const std::vector<SharedDrain>& shared = switching_.network.shared_drains;
  for (std::size_t d = 0; d < shared.size(); ++d) {
    if (is_shared_drain_empty(run, shared[d].first_switch)) guards_.push_back({Kind::Shares, d});
  }
  needs_report_ = std::ranges::any_of(guards_, [](Guard each) { return each.kind != Kind::Level; });
}

/// Lower and Upper allow twice the noise that `choose` does, so that the mode is then clearly not
/// valid. Level allows less than `choose`, so that a crossing still counts as on the switch.
double SwitchModes::guard_value(const RunState& run, Guard guard) const {
  const std::size_t k = guard.index;
  const auto sign = [&] { return side(run, k) == Side::Above ? 1 : -1; };
  switch (guard.kind) {
    case Guard::Kind::Level:
      return sign() * value(k, Quantity::level) + memory_[k].offset + 2 * level_noise(k);
    case Guard::Kind::Turn: return sign() * value(k, Quantity::slope);
    case Guard::Kind::Lower: return 2 * residual_noise(k) + value(k, Quantity::below);
    case Guard::Kind::Upper: return 2 * residual_noise(k) - value(k, Quantity::above);
    case Guard::Kind::Contents: return run.state[k];
    case Guard::Kind::Shares: break;
  }
  const auto& [members, first] = switching_.network.shared_drains[k];
  double rest = share_limit(k);
  for (std::size_t i = 0; i < members.size(); ++i) rest -= value(first + i, Quantity::weight);
  return rest;
}

void SwitchModes::evaluate_guards(const RunState& run, double t, const DenseOutput& step) {
  if (needs_report_) {
    evaluate_at(run, tapes().report, t, &step, report_);
    return;
  }
  thread_local std::vector<double> levels;
  evaluate_at(run, switching_.levels, t, &step, levels);
  for (std::size_t k = 0; k < switching_.size(); ++k) {
    report_[k * SlidingSystem::quantities + Quantity::level] = levels[2 * k];
    report_[k * SlidingSystem::quantities + Quantity::size] = levels[2 * k + 1];
  }
}

/// Newton's method on the guard itself, from the root of its polynomial.
double SwitchModes::locate(const RunState& run, const DenseOutput& step, Guard guard,
                           const Polynomial& curve, double share) {
  const double h = step.to - step.from;
  double t = step.from + share * h;
  if (guard.kind == Guard::Kind::Contents) {
    for (int round = 0; round < 8 && t > step.from && step.value(guard.index, t) < 0; ++round)
      t = std::max(step.from, t - std::ldexp(std::abs(t) + h, round - 53));
    return t;
  }
  for (int round = 0; round < 4 && share > 0; ++round) {
    evaluate_guards(run, t, step);
    const double change = -h * guard_value(run, guard) / curve.slope(share);
    if (!(std::abs(change) < 0.01 * h) || t + change < step.from || t + change > step.to) break;
    t += change;
    if (std::abs(change) < 1e-11 * h) break;
  }
  return t;
}

SwitchModes::Inspection SwitchModes::inspect(const RunState& run, const DenseOutput& step) {
  event_.reset();
  std::optional<Guard> first;
  Polynomial first_curve;
  double first_share = 2;
  const auto consider = [&](Guard guard, const Polynomial& curve) {
    const std::optional<double> share = curve.first_negative();
    // A compartment that goes from 0 to below it has not emptied: the step is at fault.
    if (!share || *share >= first_share ||
        (guard.kind == Guard::Kind::Contents && *share == 0 && curve.coefficients[0] == 0))
      return;
    std::tie(first, first_curve, first_share) = std::tuple(guard, curve, *share);
  };
  for (const Switching::Drained& each : switching_.drained)
    consider({Guard::Kind::Contents, each.state}, step.curve(each.state));

  const auto& nodes = Polynomial::nodes();
  std::vector<std::array<double, Polynomial::highest_degree + 1>> samples(guards_.size());
  for (std::size_t n = 0; n < nodes.size() && !guards_.empty(); ++n) {
    evaluate_guards(run, std::lerp(step.from, step.to, nodes.at(n)), step);
    for (std::size_t g = 0; g < guards_.size(); ++g) {
      samples[g].at(n) = guard_value(run, guards_[g]);
      const std::size_t k = guards_[g].index;
      if (!is_coupled_ || guards_[g].kind != Guard::Kind::Upper ||
          value(k, Quantity::below) == value(k, Quantity::above))
        continue;
      if (std::abs(value(k, Quantity::residual)) >
          residual_noise(k) * std::max(1.0, std::abs(value(k, Quantity::weight))))
        return {false};
    }
  }
  for (std::size_t g = 0; g < guards_.size(); ++g) {
    // The rounding of the coefficients must not make a root of a guard that starts at 0.
    const double rounding = 1e-13 * std::max(std::ranges::max(samples[g]), 0.0);
    for (double& sample : samples[g]) sample += rounding;
    consider(guards_[g], Polynomial::through(samples[g]));
  }
  if (!first) return {};
  event_ = {*first, locate(run, step, *first, first_curve, first_share)};
  return {true, event_->second};
}

bool SwitchModes::finish(const RunState& run, const DenseOutput& step) {
  // A trigger may have cut the step short of the event.
  if (event_ && event_->second <= step.to + run.task.margin(step.to)) reached_ = event_->first;
  event_.reset();
  for (const Switching::Drained& each : switching_.drained) {
    if (step.last[each.state] != 0) memory_[each.switches.front()].is_released = false;
  }
  if (!guards_.empty()) evaluate_guards(run, step.to, step);
  bool has_drifted = false;
  for (const Guard& guard : guards_) {
    if (guard.kind == Guard::Kind::Shares) continue;
    const std::size_t k = guard.index;
    Memory& memory = memory_[k];
    const double level = value(k, Quantity::level);
    const bool is_reached = reached_ && reached_->kind == guard.kind && reached_->index == k;
    if (!reached_) memory.slack = 1;
    if (is_reached && step.to - step.from < moment_at(run))
      memory.slack = std::min(4 * memory.slack, 1e6);
    if (guard.kind == Guard::Kind::Level) {
      if ((side(run, k) == Side::Above) == (level > 0)) memory.offset = 0;
      if (!is_reached) continue;
      ++memory.crossings;
      memory.offset = 2 * std::abs(level);
      set_side(run, k, side(run, k) == Side::Above ? Side::Below : Side::Above);
    } else if (guard.kind == Guard::Kind::Upper ||
               (guard.kind == Guard::Kind::Turn && is_reached)) {
      if (guard.kind == Guard::Kind::Turn) set_side(run, k, Side::Sliding);
      if (guard.kind == Guard::Kind::Upper && std::isfinite(value(k, Quantity::weight)))
        run.lane[switch_at(k).weight_slot] = value(k, Quantity::weight);
      memory.offset = 2 * std::abs(level);
      if (order(k) != 2) continue;
      const double allowed = least_swing() * value(k, Quantity::size);
      const double curvature = value(k, Quantity::below) - value(k, Quantity::above);
      memory.slope_offset = std::sqrt(std::abs(curvature) * allowed) / 10;
      if (std::abs(level) <= 4 * allowed) continue;
      memory.offset = 0;
      has_drifted = true;
    }
  }
  return reached_ || has_drifted;
}

}  // namespace epistep
