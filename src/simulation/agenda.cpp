#include "simulation/agenda.hpp"

#include <fmt/core.h>

#include <utility>

#include "simulation/faults.hpp"
#include "simulation/thresholds.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

[[noreturn]] void fail(const Course& course, std::size_t event, const std::string& cause,
                       bool of_input = false) {
  const Definition& model = course.plan.model;
  throw RunFailure(fmt::format("the event {} fails {}: {}", model.label(model.events[event]),
                               at_time(course, course.t), cause),
                   of_input);
}

/// Parameters that are computed from one that an event sets follow it.
void update_followers(const Course& course) {
  const Plan& plan = course.plan;
  const std::vector<double> values = plan.parameters.results(course.lane);
  auto next = values.begin();
  for (const Slot each : plan.model.initial_order) {
    if (plan.model.is_parameter(each)) course.lane[each] = *next++;
  }
  course.update_mirrors();
}

double action_value(const Course& course, std::size_t event, std::size_t action) {
  return course.plan.events[event].actions[action].result(
      [&](Slot slot) { return slot == time_slot ? course.t : course.now()(slot); });
}

/// An event that is due, with the values of its early actions in their places.
struct Firing {
  std::size_t event;
  std::vector<double> early;

  Firing(const Course& course, std::size_t due) : event(due) {
    const std::vector<Action>& actions = course.plan.model.events[event].actions;
    for (std::size_t k = 0; k < actions.size(); ++k) {
      if (!actions[k].is_early) continue;
      early.resize(actions.size());
      early[k] = action_value(course, event, k);
    }
  }
};

void carry_out(const Course& course, const Firing& firing) {
  const Plan& plan = course.plan;
  const std::size_t event = firing.event;
  if (plan.model.events[event].can_be_undone &&
      plan.events[event].moment.result(course.now()) == 0) {
    course.lane[plan.slots.triggers + event] = 0;
    return;
  }
  const std::vector<Action>& actions = plan.model.events[event].actions;
  // An update passes over all parameters, so it waits until it is needed.
  bool is_stale = false;
  for (std::size_t k = 0; k < actions.size(); ++k) {
    const Action& action = actions[k];
    if (plan.events[event].reads_followers[k] && std::exchange(is_stale, false))
      update_followers(course);
    const double value = action.is_early ? firing.early[k] : action_value(course, event, k);
    // A method without the guarantee may have made the source, and so the amount, negative.
    const bool excused =
        !plan.positive && course.notices.contains(Notice::Negative) && std::isfinite(value);
    if (action.source) {
      if (!(value >= 0 && std::isfinite(value)) && !excused) {
        fail(course, event, fmt::format("it cannot move {}", short_text(value)));
      }
      const double amount = std::min(value, course.lane[*action.source]);
      course.lane[*action.source] -= amount;
      course.lane[action.target] += amount;
      continue;
    }
    const std::string fault = plan.model.value_fault(action.target, value);
    if (!fault.empty() && !excused) fail(course, event, fault);
    course.lane[action.target] = value;
    if (!plan.model.is_parameter(action.target)) continue;
    course.lane[plan.slots.givens + action.target] = value;
    is_stale = true;
  }
  if (is_stale) update_followers(course);
}

void count_totals(const Course& course) {
  const Layout& slots = course.plan.slots;
  const std::vector<double> totals = course.plan.totals.results(course.now());
  for (std::size_t p = 0; p < totals.size() / 2; ++p) {
    course.lane[slots.keeps_totals + p] = totals[2 * p];
    course.lane[slots.kept_totals + p] = totals[2 * p + 1];
  }
}

bool has_turned_true(const Course& course, std::size_t event) {
  double& held = course.lane[course.plan.slots.triggers + event];
  const double holds = course.plan.events[event].moment.result(course.now());
  return std::exchange(held, holds) == 0 && holds != 0;
}

}  // namespace

void Agenda::begin(Course& course) {
  const Plan& plan = course.plan;
  last_fired_.assign(plan.events.size(), -never_again);
  firings_ = 0;
  counted_since_ = course.t;
  for (std::size_t e = 0; e < plan.events.size(); ++e) {
    const Event& event = plan.model.events[e];
    // The exact time, so that `when t > 0` is yet to turn true.
    const double moment = plan.events[e].moment.result(
        [&](Slot slot) { return slot == time_slot ? course.t : course.now()(slot); });
    const bool holds = event.triggered && !event.initially_false && moment != 0;
    course.lane[plan.slots.triggers + e] = holds ? moment : 0;
    if (holds) {
      course.notices.try_emplace(
          Notice::TriggerHolds,
          fmt::format("the condition of {} holds at the start; it fires only when it turns true",
                      plan.model.label(event)));
    } else if (!event.triggered && !event.period &&
               moment < course.t - course.task.margin(course.t) &&
               moment >= (plan.model.span ? plan.model.span->first : 0)) {
      course.notices.try_emplace(
          Notice::EarlyEvent, fmt::format("the event {} is before the start, and does not happen",
                                          plan.model.label(event)));
    }
  }
}

/// Worked out anew each time, as another event may have moved it: `when I > 9: end = t + 30`.
double Agenda::due(const Course& course, std::size_t event) const {
  const std::vector<double> schedule = course.plan.events[event].moment.results(course.lane);
  const double margin = course.task.margin(course.t);
  const double earliest = std::max(course.t - margin, last_fired_[event] + 2 * margin);
  const double first = schedule[0];
  if (std::isnan(first)) fail(course, event, "its time is not a number");
  if (schedule.size() == 1) return first >= earliest ? first : never_again;
  const double period = schedule[1];
  if (!(period > 100 * margin)) {
    fail(course, event, fmt::format("it cannot repeat every {}", short_text(period)),
         course.t == course.task.from);
  }
  if (first >= earliest) return first;
  const Grid times = Grid::with_spacing(first, period);
  const auto k = static_cast<std::size_t>(std::min(std::ceil((earliest - first) / period), 1e18));
  // If the first time is far below zero, that count rounds by more than the margin.
  if (times[k] < earliest) return times[k + 1];
  return k > 0 && times[k - 1] >= earliest ? times[k - 1] : times[k];
}

std::optional<double> Agenda::find_trigger(const Course& course, const Segment& segment) {
  const Plan& plan = course.plan;
  std::optional<double> found;
  // For each trigger that holds: when it stops to.
  std::vector<std::pair<std::size_t, double>> lapses;
  for (std::size_t e = 0; e < plan.events.size(); ++e) {
    if (!plan.model.events[e].triggered) continue;
    const auto leaves = [&](double value, double from) {
      return first_departure(course, segment, plan.events[e].moment, {&value, 1}, from,
                             found.value_or(segment.to));
    };
    std::optional<double> from = segment.from;
    if (course.lane[plan.slots.triggers + e] != 0) {
      from = leaves(1, segment.from);
      if (!from) continue;
      lapses.emplace_back(e, *from);
    }
    // Rounding may flicker at the crossing itself.
    const double settle =
        lapses.empty() || lapses.back().first != e ? 0 : 1e-9 * (segment.to - segment.from);
    if (const auto turn = leaves(0, *from + settle)) found = turn;
  }
  for (const auto& [e, t] : lapses) {
    if (t <= found.value_or(segment.to)) course.lane[plan.slots.triggers + e] = 0;
  }
  return found;
}

void Agenda::count_firing(const Course& course, std::size_t event) {
  // At a slower pace than this, the run would end within ten million firings.
  constexpr std::size_t window = 200;
  if (++firings_ < window + 10 * course.plan.events.size()) return;
  if (course.t - counted_since_ < 2e-5 * course.task.span()) {
    fail(course, event,
         course.plan.model.events[event].triggered
             ? "it chatters, firing again and again with almost no time between; switch on and "
               "off at different thresholds"
             : "it repeats too often; write it as a flow");
  }
  firings_ = 0;
  counted_since_ = course.t;
}

bool Agenda::act(Course& course) {
  const std::vector<Event>& events = course.plan.model.events;
  const double now = course.t + course.task.margin(course.t);
  bool any = false;
  for (bool again = true; again; any |= again) {
    // All that are due are listed first, so that one does not take the cause from another.
    std::vector<Firing> firing;
    next_ = never_again;
    for (std::size_t e = 0; e < events.size(); ++e) {
      const double time = events[e].triggered ? never_again : due(course, e);
      next_ = std::min(next_, time);
      if (time <= now || (events[e].triggered && has_turned_true(course, e)))
        firing.emplace_back(course, e);
    }
    for (const Firing& each : firing) {
      count_firing(course, each.event);
      last_fired_[each.event] = course.t;
      carry_out(course, each);
    }
    again = !firing.empty();
  }
  if (any) count_totals(course);
  return any;
}

}  // namespace epistep
