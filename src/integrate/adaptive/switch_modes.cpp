// The choice of modes where the state is on several switches is a complementarity problem. It is
// solved by principal pivoting with Murty's (1974) rule: change the first mode that is not valid.
#include "integrate/adaptive/switch_modes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ranges>

#include "integrate/adaptive/checks.hpp"

namespace epistep {

void SwitchModes::begin(const RunState& run) {
  memory_.assign(switching_.size(), {});
  is_coupled_ = is_placed_ = false;
  event_.reset();
  reached_.reset();
  for (std::size_t k = 0; k < switching_.size(); ++k) {
    set_side(run, k, Side::Above);
    run.lane[switch_at(k).extra_slot()] = 0;
  }
}

SwitchModes::Side SwitchModes::side(const RunState& run, std::size_t k) const {
  if (run.lane[switch_at(k).sliding_slot()] != 0) return Side::Sliding;
  return run.lane[switch_at(k).weight_slot] != 0 ? Side::Above : Side::Below;
}

void SwitchModes::set_side(const RunState& run, std::size_t k, Side side) {
  const Switch& own = switch_at(k);
  // Newton's method starts within, as a weight of 0 or 1 may hide the effect of another.
  run.lane[own.weight_slot] = side == Side::Sliding ? 0.5 : side == Side::Above ? 1 : 0;
  run.lane[own.sliding_slot()] = side == Side::Sliding ? 1 : 0;
  memory_[k].is_closing_in = false;
}

bool SwitchModes::is_shared_drain_empty(const RunState& run, std::size_t k) const {
  return switch_at(k).kind == Switch::Kind::Share && run.lane[switch_at(k).extra_slot()] != 0;
}

bool SwitchModes::is_held_empty(const RunState& run, std::size_t state) const {
  const std::optional<std::size_t> place = switching_.place_in_drained[state];
  return place && std::ranges::any_of(switching_.drained[*place].switches, [&](std::size_t k) {
           return memory_[k].is_at_zero && side(run, k) == Side::Sliding;
         });
}

bool SwitchModes::slides_approximately(const RunState& run) const {
  return std::ranges::any_of(
      std::views::iota(std::size_t{0}, switching_.size()), [&](std::size_t k) {
        return switch_at(k).is_approximated && side(run, k) == Side::Sliding &&
               value(k, Quantity::weight) > 0 && value(k, Quantity::weight) < 1;
      });
}

/// Beyond 1, a share is only too large by the tolerance. That lets the compartments start to fill
/// at a pace that steps can resolve.
double SwitchModes::share_limit(std::size_t drain) const {
  const std::size_t first = switching_.network.shared_drains[drain].first_switch;
  return 1 + std::max(integrator_.settings.tol, 1e-12 * memory_[first].slack);
}

void SwitchModes::update(const RunState& run) {
  const SlidingSystem& sliding = switching_.sliding;
  is_coupled_ = false;
  for (std::size_t g = 0; g < sliding.groups.size() && !is_coupled_; ++g) {
    const auto slides = [&](std::size_t k) {
      return order(k) > 0 && side(run, k) == Side::Sliding;
    };
    is_coupled_ = sliding.needs_newton(g, std::ranges::count_if(sliding.groups[g], slides));
  }
  evaluate_at(run, tapes().report, run.t, nullptr, report_);
}

/// Returns whether Newton's method has converged.
bool SwitchModes::solve_weights(const RunState& run) {
  for (int round = 0; round < 8; ++round) {
    update(run);
    bool is_final = true;
    bool has_converged = true;
    for (std::size_t k = 0; k < switching_.size(); ++k) {
      if (side(run, k) != Side::Sliding) continue;
      double weight = value(k, Quantity::weight);
      if (value(k, Quantity::below) == value(k, Quantity::above)) {
        // Any weight would do, so it is what the comparison says on the threshold itself.
        const double literal = switch_at(k).is_above_at_zero ? 1 : 0;
        if (switch_at(k).kind == Switch::Kind::Threshold && value(k, Quantity::below) == 0) {
          is_final &= weight == literal;
          weight = literal;
        }
      } else if (is_coupled_) {
        has_converged &= std::abs(value(k, Quantity::residual)) <=
                         residual_noise(k) * std::max(1.0, std::abs(weight));
      }
      run.lane[switch_at(k).weight_slot] =
          std::isfinite(weight) ? std::clamp(weight, -1.0, 2.0) : 0.5;
    }
    if (is_final && has_converged) return true;
  }
  return false;
}

bool SwitchModes::are_weights_valid(const RunState& run) const {
  return std::ranges::all_of(std::views::iota(std::size_t{0}, switching_.size()),
                             [&](std::size_t k) {
                               const double weight = value(k, Quantity::weight);
                               return side(run, k) != Side::Sliding || (weight >= 0 && weight <= 1);
                             });
}

/// Newton's weights say little once one is out of range, as they multiply one another. Projected
/// Gauss-Seidel keeps them all in range, and those that it leaves at a bound cease to slide.
/// Returns whether there was any.
bool SwitchModes::release_saturated(const RunState& run) {
  std::vector<std::vector<std::size_t>> turns;  // The first of each group, the second, and so on.
  for (const std::vector<std::size_t>& group : switching_.sliding.groups) {
    std::size_t turn = 0;
    for (const std::size_t k : group) {
      if (side(run, k) != Side::Sliding || order(k) == 0) continue;
      if (turn == turns.size()) turns.emplace_back();
      turns[turn++].push_back(k);
      run.lane[switch_at(k).weight_slot] = 0.5;
    }
  }
  double change = 1;
  for (int sweep = 0; sweep < 200 && change > 1e-14; ++sweep) {
    change = 0;
    for (const std::vector<std::size_t>& turn : turns) {
      evaluate_at(run, tapes().report_at_slots, run.t, nullptr, report_);
      for (const std::size_t k : turn) {
        const double below = value(k, Quantity::below);
        const double above = value(k, Quantity::above);
        if (below == 0 && above == 0) continue;
        const double weight = above >= 0 ? 1 : below <= 0 ? 0 : below / (below - above);
        const double before = std::exchange(run.lane[switch_at(k).weight_slot], weight);
        change = std::max(change, std::abs(weight - before));
      }
    }
  }
  evaluate_at(run, tapes().report_at_slots, run.t, nullptr, report_);
  std::vector<std::size_t> all;
  for (const std::vector<std::size_t>& turn : turns)
    all.insert(all.end(), turn.begin(), turn.end());
  bool any = false;
  for (const std::size_t k : all) any |= side(run, k) == Side::Sliding && correct(run, k);
  return any;
}

/// A compartment that drains by a root counts as empty while it would pass on its contents within a
/// moment. This finds the size at which that is so.
void SwitchModes::choose_traces(const RunState& run) const {
  const auto& roots = switching_.network.root_demands;
  if (roots.empty()) return;
  const double moment = moment_at(run);
  std::vector<double> demands(roots.size(), 1e-20 / moment);
  for (int round = 0; round < 8; ++round) {
    if (round > 0) evaluate_at(run, switching_.root_demands, run.t, nullptr, demands);
    for (std::size_t i = 0; i < roots.size(); ++i) {
      const double size = moment * demands[i];
      run.lane[switch_at(roots[i].first).extra_slot()] =
          size > underflow && std::isfinite(size) ? size : 0;
    }
  }
}

/// Puts each threshold and kink that the state is clearly off on that side. Returns whether any
/// moved.
bool SwitchModes::place_by_levels(const RunState& run, double horizon) {
  bool any = false;
  for (std::size_t k = 0; k < switching_.size(); ++k) {
    const Switch& own = switch_at(k);
    Memory& memory = memory_[k];
    const bool was_at_zero = memory.is_at_zero;
    memory.is_at_zero =
        own.state && switching_.place_in_drained[*own.state] && value(k, Quantity::bound) == 0;
    if (own.kind < Switch::Kind::Threshold || memory.is_at_zero) continue;
    const double level = value(k, Quantity::level);
    const double slope = value(k, Quantity::slope);
    const double sign = side(run, k) == Side::Above ? 1 : -1;
    const double reach = memory.offset + 3 * level_noise(k);
    const bool is_above = level == 0 ? own.is_above_at_zero : level > 0;
    const Side literal = is_above ? Side::Above : Side::Below;
    const bool has_left =
        side(run, k) == Side::Sliding
            ? std::abs(level) > reach || (order(k) == 2 && std::abs(slope) > memory.slope_offset)
            : sign * level < -reach;
    if ((has_left || was_at_zero || !is_placed_) && side(run, k) != literal) {
      set_side(run, k, literal);
      memory.offset = 0;
      any = true;
    } else if (side(run, k) != Side::Sliding && sign * level > 0 &&
               sign * (level + horizon * slope) < 0) {
      memory.offset = 2 * std::abs(level);
      set_side(run, k, is_above ? Side::Below : Side::Above);
      any = true;
    }
  }
  return any;
}

/// The switches of an empty compartment that count now, the lowest first.
std::vector<std::size_t> SwitchModes::layers(const RunState& run, std::size_t state) const {
  std::vector<std::size_t> found;
  for (const std::size_t k : switching_.drained[*switching_.place_in_drained[state]].switches) {
    const bool is_idle = switch_at(k).kind == Switch::Kind::Share && !is_shared_drain_empty(run, k);
    // `S >= 0` always holds.
    if (memory_[k].is_at_zero && !is_idle && !switch_at(k).is_above_at_zero) found.push_back(k);
  }
  return found;
}

/// Beyond the last layer, the compartment is free to fill.
void SwitchModes::slide_in_layer(const RunState& run, std::size_t state, std::size_t layer) {
  const std::vector<std::size_t> all = layers(run, state);
  for (std::size_t i = 0; i < all.size(); ++i) {
    const Side wanted = i < layer ? Side::Above : i == layer ? Side::Sliding : Side::Below;
    if (side(run, all[i]) != wanted) set_side(run, all[i], wanted);
  }
}

void SwitchModes::set_shared_drain(const RunState& run, std::size_t drain, bool is_empty) {
  const auto& [members, first] = switching_.network.shared_drains[drain];
  for (std::size_t i = 0; i < members.size(); ++i) {
    run.lane[switch_at(first + i).extra_slot()] = is_empty ? 1 : 0;
    const bool is_drained = switching_.place_in_drained[members[i]].has_value();
    set_side(run, first + i, is_empty && !is_drained ? Side::Sliding : Side::Above);
    if (is_drained && is_empty) slide_in_layer(run, members[i], layers(run, members[i]).size() - 1);
  }
}

/// Each empty compartment starts in its top layer, and the others are free.
void SwitchModes::place_empty(const RunState& run) {
  const std::vector<SharedDrain>& shared = switching_.network.shared_drains;
  for (std::size_t d = 0; d < shared.size(); ++d) {
    const bool is_empty =
        std::ranges::all_of(shared[d].members, [&](std::size_t i) { return run.state[i] == 0; });
    if (is_empty != is_shared_drain_empty(run, shared[d].first_switch))
      set_shared_drain(run, d, is_empty);
  }
  for (const Switching::Drained& each : switching_.drained) {
    bool& is_released = memory_[each.switches.front()].is_released;
    if (run.state[each.state] != 0 || is_held_empty(run, each.state)) is_released = false;
    if (run.state[each.state] != 0) {
      for (const std::size_t k : each.switches) {
        if (memory_[k].is_at_zero) set_side(run, k, Side::Above);
      }
    } else if (!is_held_empty(run, each.state) && !is_released) {
      slide_in_layer(run, each.state, layers(run, each.state).size() - 1);
    }
  }
}

/// Ends the sliding along a switch.
void SwitchModes::leave(const RunState& run, std::size_t k, Side towards) {
  const Switch& own = switch_at(k);
  if (own.kind == Switch::Kind::Share && towards == Side::Above) {
    set_shared_drain(run, own.shared_drain, false);
  } else if (memory_[k].is_at_zero) {
    const std::vector<std::size_t> all = layers(run, *own.state);
    const std::size_t layer = std::ranges::find(all, k) - all.begin();
    slide_in_layer(run, *own.state, towards == Side::Above ? layer + 1 : layer - 1);
  } else {
    set_side(run, k, towards);
  }
}

/// Changes the mode of one switch if it is not valid, and returns whether it did.
bool SwitchModes::correct(const RunState& run, std::size_t k) {
  const Switch& own = switch_at(k);
  const Memory& memory = memory_[k];
  const double below = value(k, Quantity::below);
  const double above = value(k, Quantity::above);
  const double noise = residual_noise(k);
  const Side now = side(run, k);
  if (now == Side::Sliding) {
    if (!(above > noise) && !(below < -noise && has_lower(k))) return false;
    leave(run, k, above > noise ? Side::Above : Side::Below);
    return true;
  }
  if (memory.is_at_zero) {
    if (own.kind != Switch::Kind::Drain || run.state[*own.state] != 0 ||
        is_held_empty(run, *own.state) || !(above < -noise))
      return false;
    slide_in_layer(run, *own.state, layers(run, *own.state).size() - 1);
    return true;
  }
  const double sign = now == Side::Above ? 1 : -1;
  const double reach = memory.offset + 3 * level_noise(k);
  if (own.kind != Switch::Kind::Threshold || order(k) != 1 ||
      sign * value(k, Quantity::level) > reach)
    return false;
  // It is on the threshold. If it heads across, the next pass decides between sliding and crossing.
  if (!(sign * (now == Side::Above ? above : below) < -noise)) return false;
  set_side(run, k, Side::Sliding);
  return true;
}

/// At most one switch of each group changes.
bool SwitchModes::correct_all(const RunState& run) {
  bool has_converged = solve_weights(run);
  if (is_coupled_ && !(has_converged && are_weights_valid(run))) {
    if (release_saturated(run)) return true;
    has_converged = solve_weights(run);
  }
  bool any = false;
  // A weight outside its range misleads the other switches, so those that slide come first.
  for (const bool slides : {true, false}) {
    for (const std::vector<std::size_t>& group : switching_.sliding.groups) {
      any |= std::ranges::any_of(group, [&](std::size_t k) {
        return (side(run, k) == Side::Sliding) == slides && correct(run, k);
      });
    }
    if (any) return true;
  }
  const std::vector<SharedDrain>& shared = switching_.network.shared_drains;
  for (std::size_t d = 0; d < shared.size() && !any; ++d) {
    if (!is_shared_drain_empty(run, shared[d].first_switch) ||
        guard_value(run, {Guard::Kind::Shares, d}) >= 0)
      continue;
    set_shared_drain(run, d, false);
    any = true;
  }
  if (any || has_converged) return any;
  // The equations have no solution: as in a circle of empty compartments that is fed, one must
  // give.
  std::optional<std::size_t> worst;
  const auto excess = [&](std::size_t k) {
    return std::abs(value(k, Quantity::residual)) / residual_noise(k);
  };
  for (std::size_t k = 0; k < switching_.size(); ++k) {
    if (side(run, k) == Side::Sliding && excess(k) > (worst ? excess(*worst) : 1)) worst = k;
  }
  if (!worst) return false;
  const bool rises =
      value(*worst, Quantity::residual) > 0 || switch_at(*worst).kind != Switch::Kind::Threshold;
  leave(run, *worst, rises ? Side::Above : Side::Below);
  return true;
}

void SwitchModes::apply_event(const RunState& run, Guard event) {
  const std::size_t k = event.index;
  switch (event.kind) {
    case Guard::Kind::Contents: return;
    case Guard::Kind::Shares: return set_shared_drain(run, k, false);
    case Guard::Kind::Turn: return;
    case Guard::Kind::Lower:
    case Guard::Kind::Upper:
      if (side(run, k) == Side::Sliding)
        leave(run, k, event.kind == Guard::Kind::Upper ? Side::Above : Side::Below);
      if (switch_at(k).kind == Switch::Kind::Drain) memory_[k].is_released = true;
      return;
    case Guard::Kind::Level: break;
  }
  // Swings about a threshold of the second order grow ever smaller and faster.
  const double below = value(k, Quantity::below);
  const double above = value(k, Quantity::above);
  if (order(k) != 2 || !(below > 0 && above < 0)) return;
  const double swing = std::pow(value(k, Quantity::slope), 2) / (2 * std::min(-above, below));
  // The level then stays where it has turned, so that is on the side of the smaller swings.
  memory_[k].is_closing_in =
      (side(run, k) == Side::Above) == (-above > below) &&
      swing + std::abs(value(k, Quantity::level)) < least_swing() * value(k, Quantity::size);
}

void SwitchModes::choose(const RunState& run, double horizon) {
  choose_traces(run);
  update(run);
  // A level may depend on the side of a kink within it.
  for (int round = 0; round < 100 && place_by_levels(run, round == 0 ? horizon : 0); ++round)
    update(run);
  is_placed_ = true;
  place_empty(run);
  if (reached_) apply_event(run, *std::exchange(reached_, {}));
  for (std::size_t round = 0; correct_all(run); ++round) {
    if (round < 100 + 10 * switching_.size()) continue;
    check_rates(run, integrator_.settings.tol, run.t);
    throw RunFailure(fmt::format(
        "the run cannot go on {}: the state is on several thresholds at once, and each way "
        "forward contradicts one of the rules; move one of the thresholds a little",
        at_time(run, run.t)));
  }
  for (std::size_t k = 0; k < switching_.size(); ++k) {
    const double level = value(k, Quantity::level);
    // On its own side a level needs no allowance, which would only delay the next crossing.
    const bool is_on_own_side = side(run, k) == (level > 0 ? Side::Above : Side::Below);
    if (is_on_own_side) memory_[k].offset = 0;
    if (side(run, k) == Side::Sliding) memory_[k].offset = 2 * std::abs(level);
  }
  list_guards(run);
}

}  // namespace epistep
