#include "integrate/events.hpp"

#include <fmt/format.h>

#include <utility>

#include "integrate/conditions.hpp"
#include "integrate/run_errors.hpp"
#include "stats/random.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

[[noreturn]] void fail(const RunState& run, std::size_t event, const std::string& cause,
                       bool of_input = false) {
  const Definition& model = run.plan.model;
  throw RunFailure(fmt::format("the event {} fails {}: {}", model.label(model.events[event]),
                               at_time(run, run.t), cause),
                   of_input);
}

/// With the exact time, and not that of one side of a jump.
auto exactly_now(const RunState& run) {
  return [&run](Slot slot) { return slot == time_slot ? run.t : run.now()(slot); };
}

/// A method without the guarantee may have made a compartment, and so a value, negative.
bool is_excused(const RunState& run, double value) {
  return !run.plan.positive && run.notices.contains(Notice::Negative) && std::isfinite(value);
}

/// The running total from each source is rounded at one random offset. So each move has its mean,
/// and all together take what was asked to within one.
void move_counts(const RunState& run, std::span<const Action> moves, std::vector<double> amounts) {
  const bool is_whole =
      std::ranges::all_of(amounts, [](double each) { return each == std::floor(each); });
  struct Taken {
    double offset;
    double whole = 0;
  };
  std::map<Slot, Taken> taken;
  for (std::size_t k = 0; k < moves.size(); ++k) {
    const auto [place, is_new] = taken.try_emplace(*moves[k].source);
    Taken& own = place->second;
    if (is_new) own.offset = is_whole ? 0 : run.stream().uniform();
    const double whole = std::min(std::floor(own.offset += amounts[k]), run.lane[place->first]);
    amounts[k] = whole - std::exchange(own.whole, whole);
  }
  for (const auto& [source, own] : taken) run.lane[source] -= own.whole;
  for (std::size_t k = 0; k < moves.size(); ++k) run.lane[moves[k].target] += amounts[k];
}

/// All leave before any arrive. Moves that ask more of a source than it holds share that.
void move_all(const RunState& run, std::size_t event, std::span<const Action> moves,
              std::vector<double> amounts) {
  std::map<Slot, double> asked;
  for (std::size_t k = 0; k < moves.size(); ++k) {
    if (!(amounts[k] >= 0 && std::isfinite(amounts[k])) && !is_excused(run, amounts[k]))
      fail(run, event, fmt::format("it cannot move {}", short_text(amounts[k])));

    asked[*moves[k].source] += amounts[k];
  }

  for (std::size_t k = 0; k < moves.size(); ++k) {
    const double all = asked[*moves[k].source];
    const double held = run.lane[*moves[k].source];
    if (all > held) amounts[k] = amounts[k] == all ? held : amounts[k] / all * held;
  }
  if (run.plan.traits.has_counts) return move_counts(run, moves, std::move(amounts));
  for (const auto& [source, all] : asked) run.lane[source] -= std::min(all, run.lane[source]);
  for (std::size_t k = 0; k < moves.size(); ++k) run.lane[moves[k].target] += amounts[k];
}

void carry_out(const RunState& run, const Firing& firing) {
  const Plan& plan = run.plan;
  const std::size_t event = firing.event;
  if (plan.model.events[event].can_be_undone && plan.events[event].moment.result(run.now()) == 0) {
    run.lane[plan.slots.triggers + event] = 0;
    return;
  }
  const std::vector<EventTapes::Group>& groups = plan.events[event].groups;
  // An update passes over all parameters, so it waits until it is needed.
  bool is_stale = false;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    const std::span<const Action> actions = groups[g].actions;
    if (groups[g].reads_followers && std::exchange(is_stale, false)) update_followers(run);
    const std::vector<double> values =
        actions.front().is_early ? firing.early[g] : groups[g].values.results(exactly_now(run));
    if (actions.front().source) {
      move_all(run, event, actions, values);
      continue;
    }
    for (std::size_t k = 0; k < actions.size(); ++k) {
      const Slot target = actions[k].target;
      const std::string fault = plan.model.value_fault(target, values[k]);
      if (!fault.empty() && !is_excused(run, values[k])) fail(run, event, fault);
      const bool is_count = plan.traits.has_counts && plan.model.is_compartment(target);
      run.lane[target] = is_count ? run.stream().round(values[k]) : values[k];
      if (!plan.model.is_parameter(target)) continue;
      run.lane[plan.slots.givens + target] = values[k];
      is_stale = true;
    }
  }
  if (is_stale) update_followers(run);
}

bool has_turned_true(const RunState& run, std::size_t event) {
  double& held = run.lane[run.plan.slots.triggers + event];
  const double holds = run.plan.events[event].moment.result(run.now());
  return std::exchange(held, holds) == 0 && holds != 0;
}

}  // namespace

Firing::Firing(const RunState& run, std::size_t of_event) : event(of_event) {
  const std::vector<EventTapes::Group>& groups = run.plan.events[event].groups;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    if (!groups[g].actions.front().is_early) continue;
    early.resize(groups.size());
    early[g] = groups[g].values.results(exactly_now(run));
  }
}

void update_followers(const RunState& run) {
  const Plan& plan = run.plan;
  const std::vector<double> values = plan.parameters.results(run.lane);
  auto next = values.begin();
  for (const Slot each : plan.model.initial_order) {
    if (plan.model.is_parameter(each)) run.lane[each] = *next++;
  }
  run.update_mirrors();
}

void count_totals(const RunState& run) {
  const Layout& slots = run.plan.slots;
  const std::vector<double> totals = run.plan.totals.results(run.now());
  for (std::size_t p = 0; p < totals.size() / 2; ++p) {
    run.lane[slots.keeps_totals + p] = totals[2 * p];
    run.lane[slots.kept_totals + p] = totals[2 * p + 1];
  }
}

void EventQueue::begin(RunState& run) {
  const Plan& plan = run.plan;
  last_fired_.assign(plan.events.size(), -never_again);
  waiting_.clear();
  firings_ = ties_ = 0;
  counted_since_ = run.t;
  for (std::size_t e = 0; e < plan.events.size(); ++e) {
    const Event& event = plan.model.events[e];
    // The exact time, so that `when t > 0` is yet to turn true.
    const double moment = plan.events[e].moment.result(exactly_now(run));
    const bool holds = event.triggered && !event.initially_false && moment != 0;
    run.lane[plan.slots.triggers + e] = holds ? moment : 0;
    if (holds) {
      run.notices.try_emplace(
          Notice::TriggerHolds,
          fmt::format("the condition of {} holds at the start; it fires only when it turns true",
                      plan.model.label(event)));
    } else if (!event.triggered && !event.period && moment < run.t - run.task.margin(run.t) &&
               moment >= (plan.model.span ? plan.model.span->first : 0)) {
      run.notices.try_emplace(Notice::EarlyEvent,
                              fmt::format("the event {} is before the start, and does not happen",
                                          plan.model.label(event)));
    }
  }
}

/// Worked out anew each time, as another event may have moved it: `when I > 9: end = t + 30`.
double EventQueue::due(const RunState& run, std::size_t event) const {
  const std::vector<double> schedule = run.plan.events[event].moment.results(run.lane);
  const double margin = run.task.margin(run.t);
  const double earliest = std::max(run.t - margin, last_fired_[event] + 2 * margin);
  const double first = schedule[0];
  if (std::isnan(first)) fail(run, event, "its time is not a number");
  if (schedule.size() == 1) return first >= earliest ? first : never_again;
  const double period = schedule[1];
  if (!(period > 100 * margin)) {
    fail(run, event, fmt::format("it cannot repeat every {}", short_text(period)),
         run.t == run.task.from);
  }
  double next = first;
  if (first < earliest) {
    const Grid times = Grid::with_spacing(first, period);
    const auto k = static_cast<std::size_t>(std::min(std::ceil((earliest - first) / period), 1e18));
    // If the first time is far below zero, that count rounds by more than the margin.
    next = times[k] < earliest                 ? times[k + 1]
           : k > 0 && times[k - 1] >= earliest ? times[k - 1]
                                               : times[k];
  }
  if (schedule.size() == 2) return next;
  if (std::isnan(schedule[2])) fail(run, event, "its last time is not a number");
  return next <= schedule[2] + 4 * run.task.margin(next) ? next : never_again;
}

void EventQueue::look_ahead(const RunState& run) {
  next_ = never_again;
  for (std::size_t e = 0; e < run.plan.events.size(); ++e) {
    if (!run.plan.model.events[e].triggered) next_ = std::min(next_, due(run, e));
  }
}

bool EventQueue::start_waiting(const RunState& run, std::size_t event) {
  const Event& own = run.plan.model.events[event];
  if (!own.delay) return true;
  const double delay = run.plan.events[event].delay.results(exactly_now(run)).front();
  if (!(delay >= 0 && std::isfinite(delay)))
    fail(run, event, fmt::format("it cannot act after {}", short_text(delay)));
  // If it is still waiting from before, its condition has been false in between.
  if (own.can_be_undone)
    std::erase_if(waiting_, [&](const auto& each) { return each.second.event == event; });
  if (delay > 0) waiting_.emplace(run.t + delay, Firing(run, event));
  return delay == 0;
}

std::optional<double> EventQueue::find_trigger(const RunState& run, const DenseOutput& step) {
  const Plan& plan = run.plan;
  std::optional<double> found;
  // For each trigger that holds: when it stops to.
  std::vector<std::pair<std::size_t, double>> lapses;
  for (std::size_t e = 0; e < plan.events.size(); ++e) {
    if (!plan.model.events[e].triggered) continue;
    const auto leaves = [&](double value, double from) {
      return first_departure(run, step, plan.events[e].moment, {&value, 1}, from,
                             found.value_or(step.to));
    };
    std::optional<double> from = step.from;
    if (run.lane[plan.slots.triggers + e] != 0) {
      from = leaves(1, step.from);
      if (!from) continue;
      lapses.emplace_back(e, *from);
    }
    // Rounding may flicker at the crossing itself.
    const double settle =
        lapses.empty() || lapses.back().first != e ? 0 : 1e-9 * (step.to - step.from);
    if (const auto turn = leaves(0, *from + settle)) found = turn;
  }
  for (const auto& [e, t] : lapses) {
    if (t <= found.value_or(step.to)) run.lane[plan.slots.triggers + e] = 0;
  }
  return found;
}

void EventQueue::count_firing(const RunState& run, std::size_t event) {
  // At a slower pace than this, the run would end within ten million firings.
  constexpr std::size_t window = 200;
  if (++firings_ < window + 10 * run.plan.events.size()) return;
  if (run.t - counted_since_ < 2e-5 * run.task.span()) {
    fail(run, event,
         run.plan.model.events[event].triggered
             ? "it chatters, firing again and again with almost no time between; switch on and "
               "off at different thresholds"
             : "it repeats too often; write it as a flow");
  }
  firings_ = 0;
  counted_since_ = run.t;
}

void EventQueue::list_due(const RunState& run, std::vector<Firing>& firing) {
  const std::vector<Event>& events = run.plan.model.events;
  const double now = run.t + run.task.margin(run.t);
  next_ = never_again;
  for (std::size_t e = 0; e < events.size(); ++e) {
    const double time = events[e].triggered ? never_again : due(run, e);
    next_ = std::min(next_, time);
    if (time <= now) last_fired_[e] = run.t;
    if (time <= now || (events[e].triggered && has_turned_true(run, e) && start_waiting(run, e)))
      firing.emplace_back(run, e);
  }
  for (; !waiting_.empty() && waiting_.begin()->first <= now; waiting_.erase(waiting_.begin()))
    firing.push_back(std::move(waiting_.begin()->second));
  if (!waiting_.empty()) next_ = std::min(next_, waiting_.begin()->first);
  std::ranges::stable_sort(firing, {}, &Firing::event);
}

/// SBML Level 3 Version 2, section 4.12.3. Events without a priority come last, in order.
std::size_t EventQueue::most_urgent(const RunState& run, const std::vector<Firing>& firing) {
  std::vector<std::size_t> tied{0};
  double highest = -HUGE_VAL;
  for (std::size_t k = 0; k < firing.size(); ++k) {
    const double priority = run.plan.events[firing[k].event].priority.result(exactly_now(run));
    if (std::isnan(priority)) fail(run, firing[k].event, "its priority is not a number");
    if (priority > highest) tied.clear();
    if (priority >= highest && priority > -HUGE_VAL) tied.push_back(k);
    highest = std::max(highest, priority);
  }
  if (tied.size() == 1) return tied[0];
  const double chance = run.plan.traits.has_counts
                            ? run.stream().uniform()
                            : RandomStream(run.task.seed, "ties").uniform(ties_++);
  return tied[static_cast<std::size_t>(chance * static_cast<double>(tied.size()))];
}

bool EventQueue::act(RunState& run) {
  const std::vector<Event>& events = run.plan.model.events;
  const auto fire = [&](const Firing& each) {
    count_firing(run, each.event);
    carry_out(run, each);
  };
  const auto is_undone = [&](const Firing& each) {
    return events[each.event].can_be_undone && run.lane[run.plan.slots.triggers + each.event] == 0;
  };
  // All that are due are listed first, so that one does not take the cause from another.
  std::vector<Firing> firing;
  list_due(run, firing);
  const bool any = !firing.empty();
  for (; !firing.empty(); list_due(run, firing)) {
    if (std::ranges::none_of(events, [](const Event& each) { return each.priority.has_value(); })) {
      std::ranges::for_each(firing, fire);
      firing.clear();
      continue;
    }
    std::erase_if(firing, is_undone);
    if (firing.empty()) continue;
    const auto next = firing.begin() + static_cast<std::ptrdiff_t>(most_urgent(run, firing));
    fire(*next);
    firing.erase(next);
  }
  if (any) count_totals(run);
  return any;
}

}  // namespace epistep
