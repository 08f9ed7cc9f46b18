#include "integrate/adaptive/run.hpp"

#include <fmt/format.h>

#include <bit>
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
  history.steps_may_be_cut = has_switches() || plan.has_triggers;
  if (has_switches()) switches_.begin(*this);
  return 1;
}

void AdaptiveRun::on_resume() {
  if (!std::exchange(now_.has_first_step, true)) choose_first_step();
  prepare();
}

void AdaptiveRun::propagate(int generation) {
  // Each generation is smoother than the last, and error control deals with the late ones. With
  // many delays there would be too many of them.
  const int last_generation = plan.own_past <= 3 ? 7 : 2;
  if (generation >= last_generation) return;
  for (const PastInput& past : std::span(plan.past).first(plan.own_past)) {
    // When a lag that varies reaches this time is not known yet, and `misfit` sees to it.
    if (plan.varying_delays[past.delay] && !past.flow) continue;
    // A delay may itself have jumped.
    const double before = t + history.delay(past.delay);
    const double after = t + delay_at(past.delay, t, nullptr);
    for (const double time : {before, std::abs(after - before) > moment() ? after : t}) {
      if (time <= t + task.margin(time)) continue;
      propagated_.push_back({time, generation + 1});
      std::ranges::push_heap(propagated_, std::greater());
      add_stop(time);
    }
  }
}

double AdaptiveRun::pass_own_stops() {
  now_.must_choose_modes = true;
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
  if (!plan.timed_measures.empty()) observe_due_measures(*this, step);
  if (rows.window.size > 0) {
    // A step may be too short to count as a time of its own, and yet change everything.
    if (step.to - task.margin(step.to) <= step.from) rows.write_due(*this);
    rows.observe(*this, step);
    rows.restart_counters(*this, step);
  }
  if (has_switches() && switches_.finish(*this, step)) now_.must_choose_modes = true;
  if (!plan.remembered.empty()) history.append(*this, step);
  if (state.stride() == 1) {
    std::copy_n(&step.last[0], step.states, &state[0]);
  } else {
    for (std::size_t i = 0; i < step.states; ++i) state[i] = step.last[i];
  }
  finish_step(step, has_trigger);
}

void AdaptiveRun::choose_first_step() {
  after_rejection() = lane[slots_.accepted] = lane[slots_.rejected] = 0;
  now_.checked_at = t;
  if (has_switches() && std::exchange(now_.must_choose_modes, false)) switches_.choose(*this);
  double pace = 1 / task.span();
  const std::vector<double> slopes = derivative();
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    if (state[i] != 0) pace = std::max(pace, std::abs(slopes[i] / state[i]));
  }

  lane[slots_.last_ideal] = wanted() = std::max(0.05 / pace, moment());
}

std::vector<double> AdaptiveRun::derivative() const {
  std::vector<double> slopes;
  evaluate_at(*this, switches_.tapes().derivative, t, nullptr, slopes);
  return slopes;
}

void AdaptiveRun::prepare() {
  // Steps shrink without end before a threshold beyond which a rate has no value.
  const bool is_stuck = wanted() < moment() && after_rejection() != 0;
  if (has_switches() && (std::exchange(now_.must_choose_modes, false) || is_stuck)) {
    switches_.choose(*this, is_stuck ? 10 * moment() : 0);
    if (switches_.slides_approximately(*this)) {
      notices.try_emplace(
          Notice::Sliding,
          fmt::format("{} the state slides along a threshold that a comparison combines with many "
                      "others, so the flows may be shared out wrongly; join the conditions with "
                      "'and' and 'or'",
                      at_time(*this, t)));
    }
  }
  // The stiff step with coupled switches may be too large to build, though the one without is not.
  if (has_switches() && now_.mode == Mode::Stiff &&
      integrator_.stepper(Mode::Stiff, is_coupled()) == nullptr)
    change_to(Mode::Main);
  if (switches_.starts_to_fill_against_root(*this)) wanted() = std::min(wanted(), moment() / 2);
  double h = wanted();
  double stretched = after_rejection() != 0 ? h : stretch * h;
  if (!plan.past.empty()) {
    const double longest = std::max(history.longest_step(*this), task.margin(t));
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
    history.supply(*this, integrator_.scheme_of(now_.mode).history_degree, t, attempt_end());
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
  } else {
    judge_accurate(step);
  }
  if (has_ended()) return;
  if (++now_.attempts % progress_interval == 0) watch_progress();
  if (steps + rejected_steps > task.most_attempts) throw RunFailure("it takes too many steps");
  if (is_running()) prepare();
}

/// A delay that depends on the state is found by attempting the step again, while that helps.
bool AdaptiveRun::retries_delays(const DenseOutput& step) {
  const double misfit = history.misfit(*this, step, settings_.tol);
  const double before = std::exchange(now_.misfit, misfit > 1 ? misfit : 0);
  if (misfit <= 1 || now_.forced > 0) return false;
  if (before == 0 || misfit < before / 3) {
    ++rejected_steps;
    return true;
  }
  now_.misfit = 0;
  reject(std::clamp(0.8 * std::pow(misfit, -0.2), 0.2, 0.7));
  return true;
}

/// A step whose error is small enough: it is cut at the first switch, and must not be negative.
void AdaptiveRun::judge_accurate(DenseOutput& step) {
  const double h = step.to - step.from;
  bool has_event = false;
  if (aim_at(step, first_unswitched(step)) || (plan.has_varying_delay && retries_delays(step)))
    return;
  if (has_switches()) {
    const SwitchModes::Inspection found = switches_.inspect(*this, step);
    if (!found.has_converged && now_.forced == 0) return reject(0.4);
    if (step.degree == 1 && now_.forced == 0 && h > 0.01 * settings_.tol * (step.to - task.from) &&
        h > 100 * moment()) {
      if (const auto share = switches_.share_before_emptying(*this, step))
        return reject(std::max(*share, 1e-3));
    }
    // A straight line is too rough to end a step on.
    if (step.degree == 1 && aim_at(step, found.event)) return;
    if (found.event) step.end_at(*found.event);
    has_event = switches_.empty_spent(*this, step, 10 * moment()) || found.event;
    if (switches_.keeps_rest(step) && step.to - step.from < moment() && h > moment())
      return reject_negative();
    if (has_event)
      std::tie(lane[slots_.lowest], lane[slots_.lowest_inner]) = least_values(plan, step);
  }
  now_.threshold = never_again;
  if (plan.positive && lane[slots_.lowest] < 0) {
    if (now_.forced > 0) stall();
    reject_negative();
  } else if (plan.positive && lane[slots_.lowest_inner] < 0 &&
             !keep_non_negative(plan, step, settings_.tol, now_.lenient)) {
    reject_negative();
  } else {
    accept(step, h);
    now_.must_choose_modes |= has_event;
    // Swings are many, and smooth in the first derivative: error control sees to their echoes.
    if (has_event && !has_ended() && !switches_.is_swinging()) on_discontinuity();
  }
}

std::optional<double> AdaptiveRun::first_unswitched(const DenseOutput& step) const {
  const Tape& conditions = integrator_.unswitched;
  if (conditions.size() == 0) return {};
  // A step that starts on a threshold is not held up by it.
  const double from = step.from + 1e-6 * (step.to - step.from);
  return first_departure(*this, step, conditions, conditions.results(at(from, &step)), from,
                         step.to);
}

/// Has the next attempt end on a crossing within this one, and returns whether it does.
bool AdaptiveRun::aim_at(const DenseOutput& step, std::optional<double> crossing) {
  const double negligible = 1e-7 * std::min(task.span(), 1e3 * (step.to - task.from));
  if (!crossing || now_.forced > 0 || step.to == now_.threshold ||
      std::min(step.to - *crossing, *crossing - step.from) < negligible)
    return false;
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

/// `h` is the length of the attempt, which may have been cut since.
void AdaptiveRun::accept(DenseOutput& step, double h) {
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
  if (wanted() < 1e-15 * std::abs(t) && is_running()) reject(1);
}

void AdaptiveRun::reject(double factor) {
  const double h = std::min(wanted(), lane[plan.slots.h]);
  ++rejected_steps;
  const bool is_suspect = std::isnan(lane[slots_.error]) || suspects_rates();
  if (after_rejection() == 0 && is_suspect && !notices.contains(Notice::Negative))
    check_rates(*this, settings_.tol, t);
  after_rejection() = 1;
  now_.threshold = never_again;

  if (now_.troubled_at == 0) now_.troubled_at = h;
  wanted() = h * factor;
  // The first people in a compartment may have a relative error of 1 however short the step.
  if (wanted() < std::max(1e-5 * now_.troubled_at, moment())) now_.lenient = true;

  // Near the start of time, numbers resolve far shorter steps than elsewhere.
  const double shortest = std::max(1e-15 * std::abs(t), 1e-100);
  if (wanted() >= std::max(shortest, now_.sliding)) return;
  const bool is_stuck = now_.sliding == 0 && ++now_.at_limit > 50;

  if (!plan.positive || is_stuck) stall();
  // A jump cannot be placed more exactly. Cross it by a scheme that is safe at any length.
  // If that recurs, as at a steep front that a delay hands on, stride out as far as is harmless.
  wanted() = std::max(
      {shortest, now_.sliding, std::min(std::ldexp(shortest, now_.at_limit - 1), moment())});
  now_.forced = now_.sliding > 0 ? 200 : 1;
  if (plan.scheme.rescue != nullptr) now_.mode = Mode::Rescue;
}

void AdaptiveRun::reject_negative() {
  now_.must_choose_modes = true;
  if (++now_.negatives > 6 && plan.scheme.rescue != nullptr) now_.mode = Mode::Rescue;
  reject(0.4);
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
  // Near a root the estimate misses much stiffness, so the stiff scheme is tried now and then.
  const bool is_due = switches_.has_roots() && steps % 128 == 0;
  if (now_.votes < now_.votes_needed && !is_due) return;
  // Building the stiff scheme must repay itself.
  const bool far_to_go = task.until - t > 200 * wanted();
  if (far_to_go && integrator_.stepper(Mode::Stiff, is_coupled()) != nullptr)
    change_to(Mode::Stiff);
}

/// A sharp peak says nothing of the pace of a long run, so a positive method is judged by its pace
/// over the later half of all its attempts, and only after very many.
void AdaptiveRun::watch_progress() {
  const double gained = t - std::exchange(now_.checked_at, t);
  const double elapsed = t - task.from;
  const bool is_speeding_up = gained > 0.05 * elapsed && now_.attempts > progress_interval;
  const double steps_to_go = progress_interval * (task.until - t) / gained;
  const bool crawls = !is_speeding_up && steps_to_go > 2e6;
  if (crawls && settings_.has_unswitched_jump && plan.positive && now_.sliding == 0) {
    now_.sliding = 1e-6 * task.span();
    notices.try_emplace(
        Notice::Sliding,
        fmt::format("{} the state is caught on a jump of floor, mod or == in a rate; while that "
                    "lasts, steps "
                    "are {} long and the error may exceed the tolerance; write it with < or >",
                    at_time(*this, t), short_text(now_.sliding)));
  }
  if (gained < moment()) stall();
  if (!plan.positive && crawls && steps_to_go > 1e8 && now_.attempts > progress_interval) stall();
  if (!std::has_single_bit(now_.attempts)) return;
  const double earlier = std::exchange(now_.doubled_at, elapsed);
  const double all_to_go =
      static_cast<double>(now_.attempts) / 2 * (task.until - t) / (elapsed - earlier);
  if (now_.attempts >= 1U << 20U && elapsed < 2.5 * earlier && all_to_go > 1e10) stall();
}

void AdaptiveRun::stall() {
  // A delay may be about to turn negative.
  const double soon = t + 1000 * moment();
  for (const std::optional<Tape>& delay : plan.varying_delays) {
    if (delay) checked_delay(*this, delay->results(at(soon, nullptr)).front(), soon);
  }
  if (plan.positive) {
    check_rates(*this, settings_.tol, t);
    check_rates(*this, settings_.tol, attempt_end());
    check_rates_once_filled(*this, settings_.tol, lane.from(slots_.nexts));
  }
  fail_stalled(*this, derivative());
}

}  // namespace epistep
