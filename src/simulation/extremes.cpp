#include "simulation/extremes.hpp"

#include <boost/math/tools/toms748_solve.hpp>

namespace epistep {
namespace {

double present_value(const Course& course, const Measure& measure) {
  return measure.state ? course.state[*measure.state] : measure.tape.result(course.now());
}

/// The value and time of one measure's extreme so far.
class Extreme {
 public:
  Extreme(const Course& course, std::size_t index)
      : course_(course),
        measure_(course.plan.measures[index]),
        slots_(course.lane.from(course.plan.slots.extremes + 2 * index)) {}

  void offer(double value, double t, bool first = false) const {
    value *= measure_.sign;
    if (!first && !(value > slots_[0]) && !std::isnan(value)) return;
    slots_[0] = value;
    slots_[1] = t;
  }

  void search(const Segment& segment) const {
    if (!may_peak_within(segment)) return;
    // The steps follow the states, and know nothing of what else the expression does in time.
    const double share = (segment.to - segment.from) / course_.task.span();
    const int parts = 8 + (measure_.uses_time ? static_cast<int>(10'000 * share) : 0);
    const auto rise = [&](double t) { return measure_.sign * slope(segment, t); };
    double before = segment.from;
    double rise_before = rise(before);
    for (int k = 1; k <= parts; ++k) {
      const double t =
          k == parts ? segment.to : segment.from + (segment.to - segment.from) * k / parts;
      const double rise_now = rise(t);
      if (t > before && rise_before > 0 && rise_now < 0 && std::isfinite(rise_before - rise_now)) {
        std::uintmax_t tries = 60;
        const double root =
            boost::math::tools::toms748_solve(rise, before, t, rise_before, rise_now,
                                              boost::math::tools::eps_tolerance<double>(), tries)
                .first;
        offer(measure_.tape.result(course_.at(root, &segment)), root);
      }
      offer(measure_.tape.result(course_.at(t, &segment)), t);
      before = t;
      rise_before = rise_now;
    }
  }

 private:
  /// If not, it has taken account of the end of the segment.
  bool may_peak_within(const Segment& segment) const {
    const auto top = [&](Interval range) { return measure_.sign > 0 ? range.high : -range.low; };
    if (measure_.state) {
      const double highest = top(segment.curve(*measure_.state).hull());
      const double end = segment.last[*measure_.state];
      if (highest > slots_[0] && highest > measure_.sign * end) return true;
      offer(end, segment.to);
      return false;
    }
    const Definition& model = course_.plan.model;
    return !(top(measure_.tape.result<Interval>([&](Slot slot) {
               if (slot == time_slot) return Interval(segment.from, segment.to);
               if (Definition::is_lag(slot)) return Interval(-never_again, never_again);
               if (!model.is_state(slot)) return Interval(course_.lane[slot]);
               return segment.curve(model.state_index(slot)).hull();
             })) <= slots_[0]);
  }

  double slope(const Segment& segment, double t) const {
    const Plan& plan = course_.plan;
    const auto of_state = [&](std::size_t state, double then) {
      return segment.curve(state).slope(segment.share(then)) / (segment.to - segment.from);
    };
    return measure_.slope.result([&](Slot input) {
      if (input < Measure::slope_offset) return course_.read(input, t, &segment);
      const Slot slot = input - Measure::slope_offset;
      if (!Definition::is_lag(slot)) return of_state(plan.model.state_index(slot), t);
      const std::size_t k = slot - Definition::first_lag_slot;
      const double then = t - course_.history.delay(k);
      return then >= segment.from ? of_state(plan.model.lags[k].state, then)
                                  : course_.history.slope(plan.lag_series[k], then);
    });
  }

  const Course& course_;
  const Measure& measure_;
  Lane slots_;
};

}  // namespace

void observe_extremes(const Course& course, bool first) {
  for (std::size_t m = 0; m < course.plan.measures.size(); ++m) {
    const Measure& measure = course.plan.measures[m];
    if (measure.kind == Measure::Kind::Final) continue;
    Extreme(course, m).offer(present_value(course, measure), course.t, first);
  }
}

void observe_extremes(const Course& course, const Segment& segment) {
  if (segment.to <= segment.from) return;
  for (std::size_t m = 0; m < course.plan.measures.size(); ++m) {
    if (course.plan.measures[m].kind != Measure::Kind::Final) Extreme(course, m).search(segment);
  }
}

double measured(const Course& course, std::size_t index) {
  const Measure& measure = course.plan.measures[index];
  if (measure.kind == Measure::Kind::Final) return present_value(course, measure);
  const Lane extreme = course.lane.from(course.plan.slots.extremes + 2 * index);
  if (measure.kind == Measure::Kind::Value || std::isnan(extreme[0]))
    return measure.sign * extreme[0];
  const Task& task = course.task;
  const double t = extreme[1];
  if (!task.step) return t;
  // The kernel's clock rounds otherwise than the rows' times.
  const double on_grid =
      task.steps[static_cast<std::size_t>(std::round((t - task.from) / *task.step))];
  return std::abs(on_grid - t) <= task.margin(t) ? on_grid : t;
}

}  // namespace epistep
