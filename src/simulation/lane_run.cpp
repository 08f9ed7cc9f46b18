#include "simulation/lane_run.hpp"

#include <fmt/core.h>

#include "dynamics/spectrum.hpp"
#include "support/text.hpp"

namespace epistep {

void LaneRun::begin(bool check_clock) {
  const Plan& plan = course.plan;
  active = true;
  has_started_ = false;
  failure.reset();
  steps = rejected_steps = 0;
  if (!course.notices.empty()) course.notices.clear();
  course.t = course.task.from;
  stop_ = course.task.until;
  if (rows.window.size > 0) rows.begin(course);
  if (!plan.model.series.empty()) pass_breakpoints();
  if (course.lane[plan.slots.alarm] != 0) check_start(course);
  if (plan.for_auto_phi) derive_phi(*plan.for_auto_phi);
  const bool remembers = !plan.remembered.empty();
  const double ratio = plan.adaptive ? 1 : phi_ratio(check_clock);
  if (remembers) course.history.begin(ratio);
  has_started_ = true;
  if (!plan.has_stops && !remembers) {
    observe_extremes(course, true);
    return;
  }
  echoes_.clear();
  pass_switches();
  observe_extremes(course, true);
  agenda_.begin(course);
  add_echoes(0);
  arrive();
}

void LaneRun::derive_phi(const Definition& model) {
  std::vector<double> values(model.slot_count());
  for (Slot slot = 0; slot < values.size(); ++slot) values[slot] = course.lane[slot];
  try {
    course.lane[course.plan.slots.auto_rate] = denominator_rate(model, std::move(values));
  } catch (const Error& error) {
    throw RunFailure(fmt::format("--phi auto: {}", error.what()), true);
  }
}

double LaneRun::phi_ratio(bool check_clock) {
  const double h = course.lane[course.plan.slots.h];
  const double ratio = course.plan.phi.result(course.lane) / h;
  if (!std::isfinite(ratio)) {
    throw RunFailure(
        fmt::format("phi is not finite at the step {}; take a smaller one", short_text(h)), true);
  }
  if (check_clock && std::abs(ratio - 1) > 0.1) {
    course.notices.try_emplace(
        Notice::Clock,
        fmt::format(
            "phi / h is {:.3g}, so a step of {} advances the model by about {:.3g}: the time axis "
            "is distorted; take a smaller step, or --phi h",
            ratio, short_text(h), ratio * h));
  }
  return ratio;
}

bool LaneRun::pass(Segment& segment, bool may_trigger) {
  const Plan& plan = course.plan;
  const double end = segment.to;
  std::optional<double> trigger;
  if (may_trigger && plan.has_triggers) trigger = Agenda::find_trigger(course, segment);
  if (trigger && *trigger < end - course.task.margin(end)) {
    segment.end_at(*trigger);
    if (!plan.adaptive) {
      // The kernel's measures have seen the whole step.
      const Slot first = plan.model.state_slot(0);
      for (Slot slot = plan.slots.extremes; slot < plan.slots.saved; ++slot) {
        course.lane[slot] = course.lane[plan.slots.saved + slot - first];
      }
    }
  }
  Segment shown = segment;
  if (!plan.adaptive) shown.degree = 1;
  observe(shown);
  if (!plan.remembered.empty()) course.history.append(segment);
  if (plan.adaptive) {
    for (std::size_t i = 0; i < segment.states; ++i) course.state[i] = segment.last[i];
  }
  for (const PastInput& past : plan.past) {
    if (past.flow) course.state[plan.remembered[past.series]] = 0;
  }
  if (trigger) stop_ = segment.to;
  reach(segment.to);
  return segment.to == end;
}

void LaneRun::arrive() {
  const Plan& plan = course.plan;
  const Task& task = course.task;
  const double now = course.t + task.margin(course.t);
  const bool is_end = now >= task.until;
  if (is_end) course.t = task.until;
  if (plan.has_stops) {
    observe_extremes(course);
    const bool switched = std::min(next_switch_, next_breakpoint_) <= now;
    if (next_breakpoint_ <= now) pass_breakpoints();
    if (switched) pass_switches();
    const bool acted = !plan.events.empty() && agenda_.act(course);
    if (acted && !plan.switch_parameters.empty()) pass_switches();
    if (switched || acted) add_echoes(0);
    observe_extremes(course);
  }
  if (is_end) {
    end();
    return;
  }
  if (const int generation = pass_echoes(); generation > 0) add_echoes(generation);
  stop_ = std::min({task.until, next_switch_, next_breakpoint_, agenda_.next_time(),
                    echoes_.empty() ? never_again : echoes_.front().time});
}

void LaneRun::pass_breakpoints() {
  next_breakpoint_ = never_again;
  for (const Forcer& series : course.plan.model.series) {
    next_breakpoint_ = std::min(
        next_breakpoint_, series.move_to(course.t + 2 * course.task.margin(course.t), course.lane));
  }
  course.update_mirrors();
}

void LaneRun::pass_switches() {
  const Plan& plan = course.plan;
  const Task& task = course.task;
  if (plan.switches.size() == 0) return;
  const double earliest = course.t + 2 * task.margin(course.t);
  next_switch_ = switches_.next(earliest, course.lane);
  course.lane[plan.slots.earliest] = earliest;
  course.lane[plan.slots.latest] =
      next_switch_ == never_again ? task.until : next_switch_ - task.margin(next_switch_);
}

void LaneRun::add_echoes(int generation) {
  const Plan& plan = course.plan;
  // Each echo is smoother than the last, and error control deals with the faint ones. With many
  // delays there would be too many of them.
  const int last_generation = plan.own_past <= 3 ? 7 : 2;
  if (!plan.adaptive || generation >= last_generation) return;
  for (const PastInput& past : std::span(plan.past).first(plan.own_past)) {
    const double time = course.t + course.history.delay(past.delay);
    if (time <= course.t + course.task.margin(time)) continue;
    echoes_.push_back({time, generation + 1});
    std::ranges::push_heap(echoes_, std::greater());
    stop_ = std::min(stop_, time);
  }
}

/// Returns the youngest generation among those that are due, or 0.
int LaneRun::pass_echoes() {
  int youngest = 0;
  while (!echoes_.empty() && echoes_.front().time <= course.t + 2 * course.task.margin(course.t)) {
    const int generation = echoes_.front().generation;
    youngest = youngest == 0 ? generation : std::min(youngest, generation);
    std::ranges::pop_heap(echoes_, std::greater());
    echoes_.pop_back();
  }
  return youngest;
}

void LaneRun::end() {
  active = false;
  if (!course.notices.empty() && course.notices.contains(Notice::LostTotal)) {
    course.notices[Notice::LostTotal] +=
        fmt::format("; at worst it is off by {:.2g} %", 100 * course.lane[course.plan.slots.drift]);
  }
  measures.resize(course.plan.measures.size());
  for (std::size_t m = 0; m < measures.size(); ++m) {
    measures[m] = failure ? std::nan("") : measured(course, m);
  }
  if (rows.window.size > 0) rows.finish(course, has_started_);
}

}  // namespace epistep
