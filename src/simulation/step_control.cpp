#include "simulation/step_control.hpp"

#include <fmt/core.h>

#include <bit>
#include <utility>

#include "simulation/dense_guard.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// x to the power of -1 / order, within 7 %, by taking the bits of a number for its logarithm.
double inverse_root(double x, int order) {
  constexpr auto one = std::bit_cast<std::int64_t>(1.0);
  const auto logarithm = static_cast<double>(std::bit_cast<std::int64_t>(x) - one);
  return std::bit_cast<double>(one - static_cast<std::int64_t>(logarithm / order));
}

double step_factor(double error, const Scheme& scheme) {
  return std::clamp(0.8 * inverse_root(error, scheme.error_order), 0.2, 6.0);
}

/// h times the fastest rate, beyond which stability rather than accuracy limits an explicit step.
constexpr double stiff_threshold = 2.5;

}  // namespace

void StepControl::begin() {
  now_ = {};
  now_.checked_at = course_.t;
  double pace = 1 / course_.task.span();
  const std::vector<double> slopes = derivative(brief());
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    if (course_.state[i] != 0) pace = std::max(pace, std::abs(slopes[i] / course_.state[i]));
  }
  for (const std::size_t i : plan_.variables) lane_[plan_.slots.floors + i] = 0;
  now_.wanted = std::max(0.05 / pace, brief());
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
  double h = now_.wanted;
  double stretched = 1.1 * h;  // saves a sliver of a step before a stop
  if (!plan_.past.empty()) {
    const double longest = std::max(course_.history.longest_step(t), course_.task.margin(t));
    h = std::min(h, longest);
    stretched = std::min(stretched, longest + course_.task.margin(t + longest));
  }
  now_.end = t + stretched >= run_.stop() ? run_.stop() : t + h;
  lane_[time_slot] = t;
  lane_[plan_.slots.h] = now_.end - t;
  lane_[plan_.slots.lenient] = now_.lenient ? 1 : 0;
  if (!plan_.remembered.empty()) {
    course_.history.supply(plan_.stepper(now_.mode)->scheme->history_degree, t, now_.end);
  }
}

Segment StepControl::segment(std::size_t degree) const {
  const Lane next = lane_.from(plan_.slots.nexts);
  return {course_.t,     now_.end,
          degree,        plan_.model.states.size(),
          course_.state, degree > 1 ? lane_.from(plan_.slots.inners) : next,
          next};
}

void StepControl::judge(const Stepper& stepper) {
  const Layout& slots = plan_.slots;
  const double error = lane_[slots.error];
  Segment step = segment(stepper.degree);
  if (std::isnan(error)) {
    if (now_.forced > 0) stall();
    // An infinite slope, such as that of sqrt(S) at 0, defeats the stiff scheme at any length.
    if (now_.mode == Mode::Stiff && now_.after_rejection) change_to(Mode::Main);
    reject(0.2);
  } else if (error > 1 && now_.forced == 0) {
    reject(step_factor(error, *stepper.scheme));
  } else if (plan_.positive && lane_[slots.lowest] < 0) {
    if (now_.forced > 0) stall();
    reject_negative();
  } else if (plan_.positive && lane_[slots.lowest_inner] < 0 &&
             !keep_non_negative(plan_, step, now_.lenient)) {
    reject_negative();
  } else {
    accept(step, error, *stepper.scheme);
  }
  if (!run_.active) return;
  if (++now_.attempts % 4096 == 0) watch_progress();
  prepare();
}

void StepControl::accept(Segment& step, double error, const Scheme& scheme) {
  const Layout& slots = plan_.slots;
  const double h = step.to - step.from;
  if (plan_.positive && !(lane_[slots.witness] >= 0)) check_rates(course_, step);
  if (lane_[slots.lowest] < 0 && lane_[slots.watch_sign] != 0) warn_of_negative(course_, step);
  if (now_.lenient)
    now_.lenient = fills_empty_compartment(plan_, step) || h < 1e-5 * now_.troubled_at;
  if (h > 0.01 * now_.troubled_at) now_.troubled_at = 0;
  for (const std::size_t i : plan_.variables) {
    // A variable may pass through zero or rest there, where no relative error can be met.
    double& floor = lane_[slots.floors + i];
    floor = std::max(floor, 1e-6 * std::abs(step.last[i]));
  }
  ++run_.steps;
  run_.pass(step, true);
  if (!run_.active) return;

  const double factor = std::min(step_factor(error, scheme), now_.after_rejection ? 1.0 : 6.0);
  now_.after_rejection = false;
  now_.negatives = 0;
  if (now_.forced > 0) {
    if (--now_.forced == 0) now_.mode = now_.regular;
  } else if (now_.mode == Mode::Rescue) {
    now_.mode = now_.regular;
    now_.wanted *= 4;
  } else {
    // A step that a stop cut short is no reason for short ones after it.
    now_.wanted = h < now_.wanted && factor >= 1 ? std::max(now_.wanted, h * factor) : h * factor;
    now_.at_limit = 0;
    if (plan_.scheme.stiff != nullptr) watch_stiffness();
  }
  if (now_.wanted < 100 * brief()) {
    if (!land() && now_.wanted < course_.task.margin(course_.t) / 16) reject(1);
  }
}

void StepControl::reject(double factor) {
  const double h = std::min(now_.wanted, lane_[plan_.slots.h]);
  ++run_.rejected_steps;
  if (!now_.after_rejection && (!plan_.positive || !(lane_[plan_.slots.witness] >= 0)) &&
      !course_.notices.contains(Notice::Negative)) {
    if (plan_.positive || std::isnan(lane_[plan_.slots.error])) check_rates(course_, course_.t);
  }
  now_.after_rejection = true;
  if (land()) return;
  if (now_.troubled_at == 0) now_.troubled_at = h;
  now_.wanted = h * factor;
  // The first people in a compartment may have a relative error of 1 however short the step.
  if (now_.wanted < std::max(1e-5 * now_.troubled_at, brief())) now_.lenient = true;

  // Near the start of time, numbers resolve far shorter steps than elsewhere.
  const double shortest = std::max(1e-15 * std::abs(course_.t), 1e-100);
  if (now_.wanted >= std::max(shortest, now_.sliding)) return;
  if (!plan_.positive || (now_.sliding == 0 && ++now_.at_limit > 50)) stall();
  // A jump cannot be placed more exactly. Cross it by a scheme that is safe at any length.
  now_.wanted = std::max(shortest, now_.sliding);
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
  now_.end = course_.t + h;
  Segment step = segment(1);
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    step.last[i] = lifetime(i) < never_again ? course_.state[i] * (1 - h / lifetime(i))
                                             : course_.state[i] + h * slopes[i];
  }
  ++run_.steps;
  run_.add_echoes(0);
  run_.pass(step, true);
  now_.wanted = std::max({now_.wanted, now_.troubled_at, 1000 * brief()});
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
  const bool far_to_go = course_.task.until - course_.t > 200 * now_.wanted;
  if (far_to_go && plan_.stepper(Mode::Stiff) != nullptr) change_to(Mode::Stiff);
}

void StepControl::watch_progress() {
  const Task& task = course_.task;
  const double gained = course_.t - std::exchange(now_.checked_at, course_.t);
  const bool is_speeding_up = gained > 0.05 * (course_.t - task.from) && now_.attempts > 4096;
  const double steps_to_go = 4096 * (task.until - course_.t) / gained;
  if (is_speeding_up || steps_to_go < 2e6) return;
  if (plan_.has_state_switch && plan_.positive && now_.sliding == 0) {
    now_.sliding = 1e-6 * task.span();
    course_.notices.try_emplace(
        Notice::Sliding,
        fmt::format(
            "{} the state is caught on a threshold in a rate, which switches on and off without "
            "end; while that lasts, steps are {} long and the error may exceed the tolerance",
            at_time(course_, course_.t), short_text(now_.sliding)));
  } else if (steps_to_go > 1e8 && now_.attempts > 4096) {
    stall();
  }
}

void StepControl::stall() {
  if (plan_.positive) {
    check_rates(course_, course_.t);
    check_rates(course_, now_.end);
  }
  fail_stalled(course_, derivative(brief()));
}

}  // namespace epistep
