#include "simulation/step_control.hpp"

#include <fmt/core.h>

#include <utility>

#include "simulation/cruise.hpp"
#include "simulation/dense_guard.hpp"
#include "simulation/thresholds.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// Attempts between checks of progress.
constexpr std::size_t patrol = 4096;

}  // namespace

void StepControl::begin() {
  now_ = {};
  after_rejection_ = lane_[plan_.slots.cruised] = lane_[plan_.slots.retried] = 0;
  now_.checked_at = course_.t;
  double pace = 1 / course_.task.span();
  const std::vector<double> slopes = derivative(brief());
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    if (course_.state[i] != 0) pace = std::max(pace, std::abs(slopes[i] / course_.state[i]));
  }

  lane_[plan_.slots.last_ideal] = wanted_ = std::max(0.05 / pace, brief());
  prepare();
}

/// So short a time that an Euler step over it is as good as exact.
double StepControl::brief() const { return 5000 * course_.task.margin(course_.t); }

/// At the present state, with the mean arrivals of the time just ahead.
std::vector<double> StepControl::derivative(double horizon) {
  if (!plan_.remembered.empty()) {
    lane_[plan_.slots.h] = (course_.t + horizon) - course_.t;
    course_.history.supply(0, course_.t, course_.t + horizon);
  }
  return plan_.derivative.results([&](Slot slot) {
    if (slot < Network::first_arrival_slot) return course_.now()(slot);
    const auto input = std::ranges::find(plan_.past, slot, &PastInput::formula_slot);
    return lane_[plan_.slots.histories + (input - plan_.past.begin()) * Layout::history_width];
  });
}

void StepControl::prepare() {
  const double t = course_.t;
  double h = wanted_;
  double stretched = after_rejection_ != 0 ? h : stretch * h;
  if (!plan_.past.empty()) {
    const double longest = std::max(course_.history.longest_step(t), course_.task.margin(t));
    h = std::min(h, longest);
    stretched = std::min(stretched, longest + course_.task.margin(t + longest));
  }
  const double stop = std::min(run_.stop(), now_.threshold);
  end_ = t + stretched >= stop ? stop : t + h;
  const bool is_calm = now_.mode == now_.regular && now_.forced == 0 && !now_.lenient &&
                       now_.troubled_at == 0 && now_.negatives == 0 && now_.at_limit == 0 &&
                       now_.evidence == 0;
  // The kernel hands back in time for the next check of progress.
  lane_[plan_.slots.fuel] = is_calm && end_ < stop
                                ? static_cast<double>(std::min(patrol - 1 - now_.attempts % patrol,
                                                               course_.task.most_attempts))
                                : 0;
  lane_[plan_.slots.stop] = stop;
  lane_[time_slot] = t;
  lane_[plan_.slots.h] = end_ - t;
  lane_[plan_.slots.lenient] = now_.lenient ? 1 : 0;
  if (!plan_.remembered.empty()) {
    course_.history.supply(plan_.stepper(now_.mode)->scheme->history_degree, t, end_);
  }
}

Segment StepControl::segment(std::size_t degree) const {
  const Lane next = lane_.from(plan_.slots.nexts);
  return {course_.t,     end_,
          degree,        plan_.model.states.size(),
          course_.state, degree > 1 ? lane_.from(plan_.slots.inners) : next,
          next};
}

/// With the attempts that the kernel has handled by itself.
void StepControl::catch_up() {
  const auto cruised = static_cast<std::size_t>(std::exchange(lane_[plan_.slots.cruised], 0));
  const auto retried = static_cast<std::size_t>(std::exchange(lane_[plan_.slots.retried], 0));
  course_.t = lane_[time_slot];
  run_.steps += cruised;
  run_.rejected_steps += retried;
  now_.attempts += cruised + retried;
}

void StepControl::judge(const Stepper& stepper) {
  catch_up();
  const Layout& slots = plan_.slots;
  const double error = lane_[slots.error];
  Segment step = segment(stepper.degree);
  if (std::isnan(error)) {
    if (now_.forced > 0) stall();
    // An infinite slope, such as that of sqrt(S) at 0, defeats the stiff scheme at any length.
    if (now_.mode == Mode::Stiff && after_rejection_ != 0) change_to(Mode::Main);
    reject(0.2);
  } else if (error > 1 && now_.forced == 0) {
    reject(lane_[slots.ideal] / lane_[slots.h]);
  } else if (plan_.positive && lane_[slots.lowest] < 0) {
    if (now_.forced > 0) stall();
    reject_negative();
  } else if (plan_.positive && lane_[slots.lowest_inner] < 0 &&
             !keep_non_negative(plan_, step, now_.lenient)) {
    reject_negative();
  } else if (!aim_at_threshold(step)) {
    accept(step);
  }
  if (!run_.active) return;
  if (++now_.attempts % patrol == 0) watch_progress();
  if (run_.steps + run_.rejected_steps > course_.task.most_attempts)
    throw RunFailure("it takes too many steps");
  prepare();
}

/// Stages may miss a narrow window in a rate, or the moment when a drained compartment starts to
/// fill. If the step has passed such a threshold, the next attempt ends on it.
bool StepControl::aim_at_threshold(const Segment& step) {
  const double negligible =
      1e-7 * std::min(course_.task.span(), 1e3 * (step.to - course_.task.from));
  const bool has_aimed = step.to == now_.threshold;
  now_.threshold = never_again;
  if (plan_.is_plain || now_.forced > 0 || has_aimed || step.to - step.from < negligible)
    return false;
  const std::optional<double> crossing = first_threshold(course_, step);
  if (!crossing || step.to - *crossing < negligible) return false;
  now_.threshold = *crossing;
  ++run_.rejected_steps;
  return true;
}

/// Ahead of a front, the stages of every step stray below zero, and take the rates with them.
bool StepControl::suspects_rates() {
  const double witness = lane_[plan_.slots.witness];
  if (!(witness < 0)) return std::isnan(witness);
  if (!now_.rates_are_safe || !plan_.model.changed_by_events.empty())
    now_.rates_are_safe = rates_cannot_be_negative(course_);
  return !*now_.rates_are_safe;
}

void StepControl::accept(Segment& step) {
  const Layout& slots = plan_.slots;
  const double h = step.to - step.from;
  if (plan_.positive && suspects_rates()) check_rates(course_, step);
  if (!plan_.positive && std::min(lane_[slots.lowest], lane_[slots.lowest_inner]) < 0 &&
      lane_[slots.watch_sign] != 0)
    warn_of_negative(course_, step);
  if (now_.lenient)
    now_.lenient = fills_empty_compartment(plan_, step) || h < 1e-5 * now_.troubled_at;
  if (h > 0.01 * now_.troubled_at) now_.troubled_at = 0;
  ++run_.steps;
  run_.pass(step, true);
  if (!run_.active) return;

  const double proposal = lane_[slots.proposal];
  lane_[slots.last_ideal] = h < wanted_ ? std::max(wanted_, proposal) : lane_[slots.ideal];
  after_rejection_ = 0;
  now_.negatives = 0;
  if (now_.forced > 0) {
    if (--now_.forced == 0) now_.mode = now_.regular;
  } else if (now_.mode != now_.regular) {
    now_.mode = now_.regular;
    wanted_ *= 4;
  } else {
    // A step that a stop cut short is no reason for short ones after it.
    wanted_ = h < wanted_ && proposal >= h ? std::max(wanted_, proposal) : proposal;
    now_.at_limit = 0;
    if (plan_.scheme.stiff != nullptr && now_.mode != Mode::Rescue) watch_stiffness();
  }
  if (wanted_ < 100 * brief()) {
    if (!land() && wanted_ < 1e-15 * std::abs(course_.t)) reject(1);
  }
}

void StepControl::reject(double factor) {
  const double h = std::min(wanted_, lane_[plan_.slots.h]);
  ++run_.rejected_steps;
  const bool is_suspect = std::isnan(lane_[plan_.slots.error]) || suspects_rates();
  if (after_rejection_ == 0 && is_suspect && !course_.notices.contains(Notice::Negative))
    check_rates(course_, course_.t);
  after_rejection_ = 1;
  now_.threshold = never_again;
  if (land()) return;
  if (now_.troubled_at == 0) now_.troubled_at = h;
  wanted_ = h * factor;
  // The first people in a compartment may have a relative error of 1 however short the step.
  if (wanted_ < std::max(1e-5 * now_.troubled_at, brief())) now_.lenient = true;

  // Near the start of time, numbers resolve far shorter steps than elsewhere.
  const double shortest = std::max(1e-15 * std::abs(course_.t), 1e-100);
  if (wanted_ >= std::max(shortest, now_.sliding)) return;
  const bool is_stuck = now_.sliding == 0 && ++now_.at_limit > 50;
  if (is_stuck && call_rescue()) return;
  if (!plan_.positive || is_stuck) stall();
  // A jump cannot be placed more exactly. Cross it by a scheme that is safe at any length.
  // If that recurs, as at a steep front that a delay hands on, stride out as far as is harmless.
  wanted_ = std::max(
      {shortest, now_.sliding, std::min(std::ldexp(shortest, now_.at_limit - 1), brief())});
  now_.forced = now_.sliding > 0 ? 200 : 1;
  if (plan_.scheme.rescue != nullptr) now_.mode = Mode::Rescue;
}

void StepControl::reject_negative() {
  // A compartment that is drained does reach zero: aim for that moment.
  const Lane next = lane_.from(plan_.slots.nexts);
  double share = 1;
  for (std::size_t i = 0; i < plan_.drainable.size(); ++i) {
    if (!plan_.drainable[i] || next[i] >= 0 || course_.state[i] == 0) continue;
    share = std::min(share, course_.state[i] / (course_.state[i] - next[i]));
  }
  if (share < 1) {
    reject(std::max(share * (1 - 1e-7), 1e-6));
    return;
  }
  if (++now_.negatives > 6 && plan_.scheme.rescue != nullptr) now_.mode = Mode::Rescue;
  reject(0.4);
}

/// If a drained compartment is about to empty, takes the Euler step that empties it. Written as
/// x (1 - h / lifetime), that step ends on zero exactly, and takes nothing below it.
bool StepControl::land() {
  if (!plan_.has_drains || !plan_.positive) return false;
  const double horizon = std::min(brief(), run_.stop() - course_.t);
  const std::vector<double> slopes = derivative(horizon);
  const auto lifetime = [&](std::size_t i) {
    const bool falls = slopes[i] < 0 && plan_.model.states[i].kind != State::Kind::Variable;
    return falls ? course_.state[i] / -slopes[i] : never_again;
  };
  std::size_t first = 0;
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    if (!std::isfinite(slopes[i])) return false;
    if (lifetime(i) < lifetime(first)) first = i;
  }
  const double h = lifetime(first);
  if (h > horizon || h == 0 || !plan_.drainable[first]) return false;
  // One that is fed, and loses less as it shrinks, comes to rest just above zero.
  const double size = std::exchange(course_.state[first], 0);
  const bool refills = derivative(horizon)[first] > 0;
  course_.state[first] = size;
  if (refills) return false;
  end_ = course_.t + h;
  Segment step = segment(1);
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    step.last[i] = lifetime(i) < never_again ? course_.state[i] * (1 - h / lifetime(i))
                                             : course_.state[i] + h * slopes[i];
  }
  ++run_.steps;
  run_.add_echoes(0);
  run_.pass(step, true);
  wanted_ = std::max({wanted_, now_.troubled_at, 1000 * brief()});
  now_.troubled_at = 0;
  now_.forced = 0;
  now_.mode = now_.regular;
  return true;
}

void StepControl::change_to(Mode mode) {
  now_.mode = now_.regular = mode;
  now_.evidence = 0;
  // Each trial that comes to nothing makes the next one rarer.
  if (mode == Mode::Main) now_.patience = std::min(2 * now_.patience, 1000);
}

void StepControl::watch_stiffness() {
  const bool looks_stiff = lane_[plan_.slots.stiffness] > stiff_threshold;
  if (now_.mode == Mode::Stiff) {
    now_.evidence = looks_stiff ? 0 : now_.evidence + 1;
    if (now_.evidence > 12) change_to(Mode::Main);
    return;
  }
  now_.evidence = looks_stiff ? now_.evidence + 1 : std::max(now_.evidence - 1, 0);
  if (now_.evidence < now_.patience) return;
  // Building the stiff scheme must repay itself.
  const bool far_to_go = course_.task.until - course_.t > 200 * wanted_;
  if (far_to_go && plan_.stepper(Mode::Stiff) != nullptr) change_to(Mode::Stiff);
}

/// A rate such as sqrt(X) near X = 0 may defeat both accurate schemes, but not Patankar's. If the
/// model has one, that scheme takes over until the next check of progress.
bool StepControl::call_rescue() {
  if (!plan_.has_drains || plan_.scheme.rescue == nullptr || now_.regular == Mode::Rescue ||
      now_.rescue_is_no_use)
    return false;
  change_to(Mode::Rescue);
  wanted_ = std::max(wanted_, 1000 * brief());
  now_.at_limit = now_.forced = 0;
  now_.attempts += patrol - now_.attempts % patrol;
  return true;
}

void StepControl::watch_progress() {
  const Task& task = course_.task;
  const double gained = course_.t - std::exchange(now_.checked_at, course_.t);
  const bool is_speeding_up = gained > 0.05 * (course_.t - task.from) && now_.attempts > patrol;
  const double steps_to_go = patrol * (task.until - course_.t) / gained;
  if (now_.regular == Mode::Rescue) {
    now_.rescue_is_no_use = !is_speeding_up && steps_to_go > 1e7;
    change_to(plan_.stepper(Mode::Stiff) != nullptr ? Mode::Stiff : Mode::Main);
    return;
  }
  if (!is_speeding_up && steps_to_go > 1e5 && call_rescue()) return;
  if (is_speeding_up || steps_to_go < 2e6) return;
  if (plan_.has_state_switch && plan_.positive && now_.sliding == 0) {
    now_.sliding = 1e-6 * task.span();
    course_.notices.try_emplace(
        Notice::Sliding,
        fmt::format(
            "{} the state is caught on a threshold in a rate, which switches on and off without "
            "end; while that lasts, steps are {} long and the error may exceed the tolerance",
            at_time(course_, course_.t), short_text(now_.sliding)));
  } else if (steps_to_go > 1e8 && now_.attempts > patrol) {
    stall();
  }
}

void StepControl::stall() {
  if (plan_.positive) {
    check_rates(course_, course_.t);
    check_rates(course_, end_);
    check_rates_once_filled(course_, lane_.from(plan_.slots.nexts));
  }
  fail_stalled(course_, derivative(brief()));
}

}  // namespace epistep
