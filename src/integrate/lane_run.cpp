#include "integrate/lane_run.hpp"

#include <fmt/format.h>

namespace epistep {

void LaneRun::move_to(LanePlace place) {
  place_ = place;
  bind(place.lane);
}

void LaneRun::begin() {
  status_ = Status::Paused;
  has_started_ = is_changed_ = false;
  failure.reset();
  steps = rejected_steps = 0;
  if (!notices.empty()) notices.clear();
  t = task.from;
  stop_ = task.until;
  guard([&] { start(); });
}

void LaneRun::start() {
  if (rows.window.size > 0) rows.begin(*this);
  if (!plan.model.series.empty()) pass_breakpoints();
  if (lane[plan.slots.invalid_start] != 0) check_start(*this);
  if (!plan.timed_measures.empty()) schedule_measures(*this);
  const double phi_ratio = on_begin();
  const bool remembers = !plan.remembered.empty();
  if (remembers) history.begin(*this, phi_ratio);
  initial_.clear();
  for (const std::size_t i : plan.may_underflow) initial_.push_back(state[i]);
  has_started_ = true;
  if (!plan.has_stops && !remembers) {
    observe_extremes(*this, true);
    return;
  }
  pass_switches();
  observe_extremes(*this, true);
  events_.begin(*this);
  on_discontinuity();
  arrive();
}

void LaneRun::resume(double until) {
  const bool goes_to_end = until >= task.until - task.margin(task.until);
  if (status_ != Status::Paused || (until <= t + task.margin(t) && !goes_to_end)) return;
  status_ = Status::Running;
  pause_ = goes_to_end ? never_again : until;
  guard([&] {
    if (std::exchange(is_changed_, false)) take_in_changes();
    on_resume();
  });
}

void LaneRun::set(Slot slot, double value) {
  if (status_ != Status::Paused) return;
  lane[slot] = value;
  if (plan.model.is_parameter(slot)) lane[plan.slots.givens + slot] = value;
  is_changed_ = true;
}

void LaneRun::take_in_changes() {
  update_followers(*this);
  count_totals(*this);
  if (!plan.remembered.empty()) history.check_delays();
  pass_switches();
  on_discontinuity();
  observe_extremes(*this);
  arrive();
}

bool LaneRun::cut_at_trigger(DenseOutput& step) {
  if (!plan.has_triggers) return false;
  const std::optional<double> trigger = EventQueue::find_trigger(*this, step);
  if (trigger && *trigger < step.to - task.margin(step.to)) step.end_at(*trigger);
  return trigger.has_value();
}

void LaneRun::finish_step(const DenseOutput& step, bool has_trigger) {
  // Departures are counted within each step.
  for (const PastInput& past : plan.past) {
    if (past.flow) state[plan.remembered[past.series]] = 0;
  }
  if (has_trigger) stop_ = step.to;
  reach(step.to);
}

void LaneRun::arrive() {
  const double now = t + task.margin(t);
  const bool is_end = now >= task.until;
  if (is_end) t = task.until;
  if (plan.has_stops) {
    if (plan.has_left_limits) rows.keep_left_limits(*this);
    observe_extremes(*this);
    const bool switched = std::min(next_switch_, next_breakpoint_) <= now;
    if (next_breakpoint_ <= now) pass_breakpoints();
    if (switched) pass_switches();
    const bool acted = !plan.events.empty() && events_.act(*this);
    if (acted && !plan.switch_parameters.empty()) pass_switches();
    if (switched || acted) on_discontinuity();
    observe_extremes(*this);
  }
  if (is_end) {
    end();
    return;
  }
  stop_ =
      std::min({task.until, next_switch_, next_breakpoint_, events_.next_time(), pass_own_stops()});
}

void LaneRun::pass_breakpoints() {
  next_breakpoint_ = never_again;
  for (const TimeSeries& series : plan.model.series) {
    next_breakpoint_ = std::min(next_breakpoint_, series.move_to(t + 2 * task.margin(t), lane));
  }
  update_mirrors();
}

void LaneRun::pass_switches() { next_switch_ = place_.discontinuities->pass(t, lane, plan.slots); }

void LaneRun::warn_of_underflow() {
  std::vector<std::size_t> lost;
  for (std::size_t k = 0; k < initial_.size(); ++k) {
    if (initial_[k] > 0 && state[plan.may_underflow[k]] == 0) lost.push_back(plan.may_underflow[k]);
  }
  if (lost.empty()) return;
  const auto found = std::ranges::find_first_of(lost, plan.infected());
  if (found == lost.end()) return;
  notices.try_emplace(
      Notice::Underflow,
      fmt::format(
          "{} has fallen below 1e-280 and underflowed to 0, so the infection cannot return as it "
          "would in the equations; if it should, add a small flow of imported cases",
          plan.model.states[*found].name));
}

void LaneRun::end() {
  status_ = Status::Ended;
  on_end();
  if (!failure) warn_of_underflow();
  measures.resize(plan.measures.size());
  for (std::size_t m = 0; m < measures.size(); ++m) {
    measures[m] = failure ? std::nan("") : measured(*this, m);
  }
  if (rows.window.size > 0) rows.finish(*this, has_started_);
}

}  // namespace epistep
