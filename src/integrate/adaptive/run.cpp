#include "integrate/adaptive/run.hpp"

#include <fmt/core.h>

#include <utility>

#include "integrate/adaptive/checks.hpp"
#include "integrate/adaptive/dense_positivity.hpp"
#include "integrate/adaptive/kernel_control.hpp"
#include "integrate/conditions.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// Attempts between checks of progress.
constexpr std::size_t progress_interval = 4096;

}  // namespace

double AdaptiveRun::on_begin() {
  now_ = {};
  propagated_.clear();
  return 1;
}

void AdaptiveRun::on_resume() {
  if (std::exchange(now_.has_first_step, true)) {
    resolve_short_step();
  } else {
    choose_first_step();
  }
  if (is_running()) prepare();
}

void AdaptiveRun::propagate(int generation) {
  // Each generation is smoother than the last, and error control deals with the late ones. With
  // many delays there would be too many of them.
  const int last_generation = plan.own_past <= 3 ? 7 : 2;
  if (generation >= last_generation) return;
  for (const PastInput& past : std::span(plan.past).first(plan.own_past)) {
    const double time = t + history.delay(past.delay);
    if (time <= t + task.margin(time)) continue;
    propagated_.push_back({time, generation + 1});
    std::ranges::push_heap(propagated_, std::greater());
    add_stop(time);
  }
}

double AdaptiveRun::pass_own_stops() {
  int youngest = 0;
  while (!propagated_.empty() && propagated_.front().time <= t + 2 * task.margin(t)) {
    const int generation = propagated_.front().generation;
    youngest = youngest == 0 ? generation : std::min(youngest, generation);
    std::ranges::pop_heap(propagated_, std::greater());
    propagated_.pop_back();
  }
  if (youngest > 0) propagate(youngest);
  return propagated_.empty() ? never_again : propagated_.front().time;
}

/// Takes the step, or as much of it as comes before a trigger.
void AdaptiveRun::take(DenseOutput& step) {
  ++steps;
  const bool has_trigger = cut_at_trigger(step);
  if (!plan.measures.empty()) observe_extremes(*this, step);
  if (rows.window.size > 0) {
    // A step may be too short to count as a time of its own, and yet change everything.
    if (step.to - task.margin(step.to) <= step.from) rows.write_due(*this);
    rows.observe(*this, step);
    rows.restart_counters(*this, step);
  }
  if (!plan.remembered.empty()) history.append(step);
  for (std::size_t i = 0; i < step.states; ++i) state[i] = step.last[i];
  finish_step(step, has_trigger);
}

void AdaptiveRun::choose_first_step() {
  after_rejection() = lane[slots_.accepted] = lane[slots_.rejected] = 0;
  now_.checked_at = t;
  double pace = 1 / task.span();
  const std::vector<double> slopes = derivative(brief());
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    if (state[i] != 0) pace = std::max(pace, std::abs(slopes[i] / state[i]));
  }

  lane[slots_.last_ideal] = wanted() = std::max(0.05 / pace, brief());
}

/// So short a time that an Euler step over it is as good as exact.
double AdaptiveRun::brief() const { return 5000 * task.margin(t); }

/// At the present state, with the mean arrivals of the time just ahead.
std::vector<double> AdaptiveRun::derivative(double horizon) {
  if (!plan.remembered.empty()) {
    lane[plan.slots.h] = (t + horizon) - t;
    history.supply(0, t, t + horizon);
  }
  return integrator_.derivative.results([&](Slot slot) {
    if (slot < Network::first_arrival_slot) return now()(slot);
    const auto input = std::ranges::find(plan.past, slot, &PastInput::formula_slot);
    return lane[plan.slots.histories + (input - plan.past.begin()) * Layout::history_width];
  });
}

void AdaptiveRun::prepare() {
  double h = wanted();
  double stretched = after_rejection() != 0 ? h : stretch * h;
  if (!plan.past.empty()) {
    const double longest = std::max(history.longest_step(t), task.margin(t));
    h = std::min(h, longest);
    stretched = std::min(stretched, longest + task.margin(t + longest));
  }
  const double limit = std::min(stop(), now_.threshold);
  attempt_end() = t + stretched >= limit ? limit : t + h;
  const bool is_routine = now_.mode == now_.regular && now_.forced == 0 && !now_.lenient &&
                          now_.troubled_at == 0 && now_.negatives == 0 && now_.at_limit == 0 &&
                          now_.votes == 0;
  // The kernel hands back in time for the next check of progress.
  lane[slots_.step_budget] =
      is_routine && attempt_end() < limit
          ? static_cast<double>(std::min(progress_interval - 1 - now_.attempts % progress_interval,
                                         task.most_attempts))
          : 0;
  lane[slots_.stop] = limit;
  lane[time_slot] = t;
  lane[plan.slots.h] = attempt_end() - t;
  lane[slots_.lenient] = now_.lenient ? 1 : 0;
  if (!plan.remembered.empty()) {
    history.supply(integrator_.stepper(now_.mode)->scheme->history_degree, t, attempt_end());
  }
}

DenseOutput AdaptiveRun::attempt(std::size_t degree) const {
  const Lane next = lane.from(slots_.nexts);
  return {t,      attempt_end(),
          degree, plan.model.states.size(),
          state,  degree > 1 ? lane.from(slots_.inners) : next,
          next};
}

/// With the attempts that the kernel has handled by itself.
void AdaptiveRun::catch_up() {
  const auto accepted = static_cast<std::size_t>(std::exchange(lane[slots_.accepted], 0));
  const auto rejected = static_cast<std::size_t>(std::exchange(lane[slots_.rejected], 0));
  t = lane[time_slot];
  steps += accepted;
  rejected_steps += rejected;
  now_.attempts += accepted + rejected;
}

void AdaptiveRun::judge(const Stepper& stepper) {
  catch_up();

  const double error = lane[slots_.error];
  DenseOutput step = attempt(stepper.degree);
  if (std::isnan(error)) {
    if (now_.forced > 0) stall();
    // An infinite slope, such as that of sqrt(S) at 0, defeats the stiff scheme at any length.
    if (now_.mode == Mode::Stiff && after_rejection() != 0) change_to(Mode::Main);
    reject(0.2);
  } else if (error > 1 && now_.forced == 0) {
    reject(lane[slots_.ideal] / lane[plan.slots.h]);
  } else if (plan.positive && lane[slots_.lowest] < 0) {
    if (now_.forced > 0) stall();
    reject_negative();
  } else if (plan.positive && lane[slots_.lowest_inner] < 0 &&
             !keep_non_negative(plan, step, settings_.tol, now_.lenient)) {
    reject_negative();
  } else if (!aim_at_threshold(step)) {
    accept(step);
  }
  if (has_ended()) return;
  if (++now_.attempts % progress_interval == 0) watch_progress();
  if (steps + rejected_steps > task.most_attempts) throw RunFailure("it takes too many steps");
  if (is_running()) prepare();
}

std::optional<double> AdaptiveRun::first_threshold(const DenseOutput& step) const {
  // A step that starts on a threshold is not held up by it.
  const double from = step.from + 1e-6 * (step.to - step.from);
  std::optional<double> first;
  const auto follow = [&](const Tape& conditions) {
    const std::vector<double> values = conditions.results(at(from, &step));
    if (const auto found =
            first_departure(*this, step, conditions, values, from, first.value_or(step.to)))
      first = found;
  };
  if (integrator_.thresholds.size() > 0) follow(integrator_.thresholds);
  for (const auto& [state, falls_short] : integrator_.refills) {
    // A Patankar step leaves a trace in a compartment that it empties.
    if (step.first[state] < 1e-80) follow(falls_short);
  }
  return first;
}

/// Stages may miss a narrow window in a rate, or the moment when a drained compartment starts to
/// fill. If the step has passed such a threshold, the next attempt ends on it.
bool AdaptiveRun::aim_at_threshold(const DenseOutput& step) {
  const double negligible = 1e-7 * std::min(task.span(), 1e3 * (step.to - task.from));
  const bool has_aimed = step.to == now_.threshold;
  now_.threshold = never_again;
  if (settings_.is_plain || now_.forced > 0 || has_aimed || step.to - step.from < negligible)
    return false;
  const std::optional<double> crossing = first_threshold(step);
  if (!crossing || step.to - *crossing < negligible) return false;
  now_.threshold = *crossing;
  ++rejected_steps;
  return true;
}

/// Ahead of a front, the stages of every step stray below zero, and take the rates with them.
bool AdaptiveRun::suspects_rates() {
  const double least_rate = lane[slots_.least_rate];
  if (!(least_rate < 0)) return std::isnan(least_rate);
  if (!now_.rates_are_safe || !plan.model.changed_by_events.empty())
    now_.rates_are_safe = rates_cannot_be_negative(*this);
  return !*now_.rates_are_safe;
}

void AdaptiveRun::accept(DenseOutput& step) {
  const double h = step.to - step.from;
  if (plan.positive && suspects_rates()) check_rates(*this, settings_.tol, step);
  if (!plan.positive && std::min(lane[slots_.lowest], lane[slots_.lowest_inner]) < 0 &&
      !notices.contains(Notice::Negative))
    warn_of_negative(*this, step, 64, "--method auto");
  if (now_.lenient)
    now_.lenient = fills_empty_compartment(plan, step) || h < 1e-5 * now_.troubled_at;
  if (h > 0.01 * now_.troubled_at) now_.troubled_at = 0;
  take(step);
  if (has_ended()) return;

  const double proposal = lane[slots_.proposal];
  lane[slots_.last_ideal] = h < wanted() ? std::max(wanted(), proposal) : lane[slots_.ideal];
  after_rejection() = 0;
  now_.negatives = 0;
  if (now_.forced > 0) {
    if (--now_.forced == 0) now_.mode = now_.regular;
  } else if (now_.mode != now_.regular) {
    now_.mode = now_.regular;
    wanted() *= 4;
  } else {
    // A step that a stop cut short is no reason for short ones after it.
    wanted() = h < wanted() && proposal >= h ? std::max(wanted(), proposal) : proposal;
    now_.at_limit = 0;
    if (plan.scheme.stiff != nullptr && now_.mode != Mode::Rescue) watch_stiffness();
  }
  if (is_running()) resolve_short_step();
}

/// Steps shrink without end before a compartment empties, or at a singularity.
void AdaptiveRun::resolve_short_step() {
  if (wanted() < 100 * brief() && !land() && wanted() < 1e-15 * std::abs(t)) reject(1);
}

void AdaptiveRun::reject(double factor) {
  const double h = std::min(wanted(), lane[plan.slots.h]);
  ++rejected_steps;
  const bool is_suspect = std::isnan(lane[slots_.error]) || suspects_rates();
  if (after_rejection() == 0 && is_suspect && !notices.contains(Notice::Negative))
    check_rates(*this, settings_.tol, t);
  after_rejection() = 1;
  now_.threshold = never_again;
  if (land()) return;
  if (now_.troubled_at == 0) now_.troubled_at = h;
  wanted() = h * factor;
  // The first people in a compartment may have a relative error of 1 however short the step.
  if (wanted() < std::max(1e-5 * now_.troubled_at, brief())) now_.lenient = true;

  // Near the start of time, numbers resolve far shorter steps than elsewhere.
  const double shortest = std::max(1e-15 * std::abs(t), 1e-100);
  if (wanted() >= std::max(shortest, now_.sliding)) return;
  const bool is_stuck = now_.sliding == 0 && ++now_.at_limit > 50;
  if (is_stuck && call_rescue()) return;
  if (!plan.positive || is_stuck) stall();
  // A jump cannot be placed more exactly. Cross it by a scheme that is safe at any length.
  // If that recurs, as at a steep front that a delay hands on, stride out as far as is harmless.
  wanted() = std::max(
      {shortest, now_.sliding, std::min(std::ldexp(shortest, now_.at_limit - 1), brief())});
  now_.forced = now_.sliding > 0 ? 200 : 1;
  if (plan.scheme.rescue != nullptr) now_.mode = Mode::Rescue;
}

void AdaptiveRun::reject_negative() {
  // A compartment that is drained does reach zero: aim for that moment.
  const Lane next = lane.from(slots_.nexts);
  double share = 1;
  for (std::size_t i = 0; i < settings_.drainable.size(); ++i) {
    if (!settings_.drainable[i] || next[i] >= 0 || state[i] == 0) continue;
    share = std::min(share, state[i] / (state[i] - next[i]));
  }
  if (share < 1) {
    reject(std::max(share * (1 - 1e-7), 1e-6));
    return;
  }
  if (++now_.negatives > 6 && plan.scheme.rescue != nullptr) now_.mode = Mode::Rescue;
  reject(0.4);
}

/// If a drained compartment is about to empty, takes the Euler step that empties it. Written as
/// x (1 - h / lifetime), that step ends on zero exactly, and takes nothing below it.
bool AdaptiveRun::land() {
  if (!settings_.has_drains || !plan.positive) return false;
  const double horizon = std::min(brief(), stop() - t);
  const std::vector<double> slopes = derivative(horizon);
  const auto lifetime = [&](std::size_t i) {
    const bool falls = slopes[i] < 0 && plan.model.states[i].kind != State::Kind::Variable;
    return falls ? state[i] / -slopes[i] : never_again;
  };
  std::size_t first = 0;
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    if (!std::isfinite(slopes[i])) return false;
    if (lifetime(i) < lifetime(first)) first = i;
  }
  const double h = lifetime(first);
  if (h > horizon || h == 0 || !settings_.drainable[first]) return false;
  // One that is fed, and loses less as it shrinks, comes to rest just above zero.
  const double size = std::exchange(state[first], 0);
  const bool refills = derivative(horizon)[first] > 0;
  state[first] = size;
  if (refills) return false;
  attempt_end() = t + h;
  DenseOutput step = attempt(1);
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    step.last[i] =
        lifetime(i) < never_again ? state[i] * (1 - h / lifetime(i)) : state[i] + h * slopes[i];
  }
  on_discontinuity();
  take(step);
  wanted() = std::max({wanted(), now_.troubled_at, 1000 * brief()});
  now_.troubled_at = 0;
  now_.forced = 0;
  now_.mode = now_.regular;
  return true;
}

void AdaptiveRun::change_to(Mode mode) {
  now_.mode = now_.regular = mode;
  now_.votes = 0;
  // Each trial that comes to nothing makes the next one rarer.
  if (mode == Mode::Main) now_.votes_needed = std::min(2 * now_.votes_needed, 1000);
}

void AdaptiveRun::watch_stiffness() {
  const bool looks_stiff = lane[slots_.stiffness] > stiff_threshold;
  if (now_.mode == Mode::Stiff) {
    now_.votes = looks_stiff ? 0 : now_.votes + 1;
    if (now_.votes > 12) change_to(Mode::Main);
    return;
  }
  now_.votes = looks_stiff ? now_.votes + 1 : std::max(now_.votes - 1, 0);
  if (now_.votes < now_.votes_needed) return;
  // Building the stiff scheme must repay itself.
  const bool far_to_go = task.until - t > 200 * wanted();
  if (far_to_go && integrator_.stepper(Mode::Stiff) != nullptr) change_to(Mode::Stiff);
}

/// A rate such as sqrt(X) near X = 0 may defeat both accurate schemes, but not Patankar's. If the
/// model has one, that scheme takes over until the next check of progress.
bool AdaptiveRun::call_rescue() {
  if (!settings_.has_drains || plan.scheme.rescue == nullptr || now_.regular == Mode::Rescue ||
      now_.rescue_is_no_use)
    return false;
  change_to(Mode::Rescue);
  wanted() = std::max(wanted(), 1000 * brief());
  now_.at_limit = now_.forced = 0;
  now_.attempts += progress_interval - now_.attempts % progress_interval;
  return true;
}

void AdaptiveRun::watch_progress() {
  const double gained = t - std::exchange(now_.checked_at, t);
  const bool is_speeding_up = gained > 0.05 * (t - task.from) && now_.attempts > progress_interval;
  const double steps_to_go = progress_interval * (task.until - t) / gained;
  if (now_.regular == Mode::Rescue) {
    now_.rescue_is_no_use = !is_speeding_up && steps_to_go > 1e7;
    change_to(integrator_.stepper(Mode::Stiff) != nullptr ? Mode::Stiff : Mode::Main);
    return;
  }
  if (!is_speeding_up && steps_to_go > 1e5 && call_rescue()) return;
  if (is_speeding_up || steps_to_go < 2e6) return;
  if (settings_.has_state_switch && plan.positive && now_.sliding == 0) {
    now_.sliding = 1e-6 * task.span();
    notices.try_emplace(
        Notice::Sliding,
        fmt::format(
            "{} the state is caught on a threshold in a rate, which switches on and off without "
            "end; while that lasts, steps are {} long and the error may exceed the tolerance",
            at_time(*this, t), short_text(now_.sliding)));
  } else if (steps_to_go > 1e8 && now_.attempts > progress_interval) {
    stall();
  }
}

void AdaptiveRun::stall() {
  if (plan.positive) {
    check_rates(*this, settings_.tol, t);
    check_rates(*this, settings_.tol, attempt_end());
    check_rates_once_filled(*this, settings_.tol, lane.from(slots_.nexts));
  }
  fail_stalled(*this, derivative(brief()));
}

}  // namespace epistep
