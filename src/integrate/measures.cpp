#include "integrate/measures.hpp"

#include <fmt/format.h>

#include <boost/math/tools/toms748_solve.hpp>

#include "integrate/conditions.hpp"
#include "integrate/run_errors.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

double present_value(const RunState& run, const Measure& measure) {
  return measure.state ? run.state[*measure.state] : measure.tape.result(run.now());
}

/// The value and time of one measure's extreme so far.
class Extreme {
 public:
  Extreme(const RunState& run, std::size_t index)
      : run_(run),
        measure_(run.plan.measures[index]),
        slots_(run.lane.from(run.plan.slots.extremes + 2 * index)) {}

  void offer(double value, double t, bool first = false) const {
    value *= measure_.sign;
    if (!first && !(value > slots_[0]) && !std::isnan(value)) return;
    slots_[0] = value;
    slots_[1] = t;
  }

  void search(const DenseOutput& step) const {
    if (measure_.kind == Measure::Kind::First) {
      constexpr double is_false = 0;
      if (slots_[0] != 0) return;
      if (const auto turn =
              first_departure(run_, step, measure_.tape, {&is_false, 1}, step.from, step.to))
        offer(1, *turn);
      return;
    }
    if (!may_peak_within(step)) return;
    // The steps follow the states, and know nothing of what else the expression does in time.
    const double share = (step.to - step.from) / run_.task.span();
    const int parts = 8 + (measure_.uses_time ? static_cast<int>(10'000 * share) : 0);
    const auto rise = [&](double t) { return measure_.sign * slope(step, t); };
    double before = step.from;
    double rise_before = rise(before);
    for (int k = 1; k <= parts; ++k) {
      const double t = k == parts ? step.to : step.from + (step.to - step.from) * k / parts;
      const double rise_now = rise(t);
      if (t > before && rise_before > 0 && rise_now < 0 && std::isfinite(rise_before - rise_now)) {
        std::uintmax_t tries = 60;
        const double root =
            boost::math::tools::toms748_solve(rise, before, t, rise_before, rise_now,
                                              boost::math::tools::eps_tolerance<double>(), tries)
                .first;
        offer(measure_.tape.result(run_.at(root, &step)), root);
      }
      offer(measure_.tape.result(run_.at(t, &step)), t);
      before = t;
      rise_before = rise_now;
    }
  }

 private:
  /// If not, it has taken account of the end of the step.
  bool may_peak_within(const DenseOutput& step) const {
    const auto top = [&](Interval range) { return measure_.sign > 0 ? range.high : -range.low; };
    if (measure_.state) {
      const double highest = top(step.curve(*measure_.state).hull());
      const double end = step.last[*measure_.state];
      if (highest > slots_[0] && highest > measure_.sign * end) return true;
      offer(end, step.to);
      return false;
    }
    const Definition& model = run_.plan.model;
    return !(top(measure_.tape.result<Interval>([&](Slot slot) {
               if (slot == time_slot) return Interval(step.from, step.to);
               if (Definition::is_lag(slot)) return Interval(-never_again, never_again);
               if (!model.is_state(slot)) return Interval(run_.lane[slot]);
               return step.curve(model.state_index(slot)).hull();
             })) <= slots_[0]);
  }

  double slope(const DenseOutput& step, double t) const {
    const Plan& plan = run_.plan;
    return measure_.slope.result([&](Slot input) {
      if (input < Measure::slope_offset) return run_.read(input, t, &step);
      const Slot slot = input - Measure::slope_offset;
      return Definition::is_lag(slot) ? run_.lag_slope(slot, t, &step)
                                      : step.slope(plan.model.state_index(slot), t);
    });
  }

  const RunState& run_;
  const Measure& measure_;
  Lane slots_;
};

}  // namespace

void observe_extremes(const RunState& run, bool first) {
  for (std::size_t m = 0; m < run.plan.measures.size(); ++m) {
    const Measure& measure = run.plan.measures[m];
    if (!measure.is_extreme()) continue;
    Extreme(run, m).offer(present_value(run, measure), run.t, first);
  }
}

void observe_extreme(const RunState& run, std::size_t index, double value) {
  Extreme(run, index).offer(value, run.t);
}

void observe_extremes(const RunState& run, const DenseOutput& step) {
  if (step.to <= step.from) return;
  for (std::size_t m = 0; m < run.plan.measures.size(); ++m) {
    if (run.plan.measures[m].is_extreme()) Extreme(run, m).search(step);
  }
}

// The slots of an `at` hold its value, and its time until that has been passed.

void schedule_measures(const RunState& run) {
  for (const std::size_t m : run.plan.timed_measures) {
    const double t = run.plan.measures[m].moment.result(run.lane);
    const Task& task = run.task;
    if (!(t >= task.from - task.margin(t) && t <= task.until + task.margin(t))) {
      throw RunFailure(fmt::format("the time of {} is {}, and the run is from {} to {}",
                                   run.plan.request.measures[m], short_text(t),
                                   short_text(task.from), short_text(task.until)),
                       true);
    }
    run.lane[run.plan.slots.extremes + 2 * m + 1] = t;
  }
}

double next_measure_time(const RunState& run) {
  double next = never_again;
  for (const std::size_t m : run.plan.timed_measures)
    next = std::min(next, run.lane[run.plan.slots.extremes + 2 * m + 1]);
  return next;
}

void observe_due_measures(const RunState& run, const DenseOutput& step) {
  for (const std::size_t m : run.plan.timed_measures) {
    const Lane slots = run.lane.from(run.plan.slots.extremes + 2 * m);
    if (slots[1] >= step.to - run.task.margin(step.to)) continue;
    slots[0] = run.plan.measures[m].tape.result(run.at(slots[1], &step));
    slots[1] = never_again;
  }
}

double measured(const RunState& run, std::size_t index) {
  const Measure& measure = run.plan.measures[index];
  if (measure.kind == Measure::Kind::Final || measure.kind == Measure::Kind::R0)
    return present_value(run, measure);
  const Lane extreme = run.lane.from(run.plan.slots.extremes + 2 * index);
  if (measure.kind == Measure::Kind::At)
    return extreme[1] == never_again ? extreme[0] : present_value(run, measure);
  if (measure.kind == Measure::Kind::First && extreme[0] == 0) return std::nan("");
  if (measure.kind == Measure::Kind::Value || std::isnan(extreme[0]))
    return measure.sign * extreme[0];
  const Task& task = run.task;
  const double t = extreme[1];
  if (!task.step) return t;
  // The kernel's clock rounds otherwise than the rows' times.
  const double on_grid =
      task.steps[static_cast<std::size_t>(std::round((t - task.from) / *task.step))];
  return std::abs(on_grid - t) <= task.margin(t) ? on_grid : t;
}

}  // namespace epistep
