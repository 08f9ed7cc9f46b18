#include "simulation/thresholds.hpp"

#include "simulation/first_change.hpp"

namespace epistep {
namespace {

Interval range_of(const Course& course, const Segment& segment, Slot slot, double a, double b) {
  const Definition& model = course.plan.model;
  const auto [low, high] =
      std::minmax({course.read(slot, a, &segment), course.read(slot, b, &segment)});
  if (a == b || !model.is_state(slot) || segment.degree == 1) return {low, high};
  const Polynomial early = segment.curve(model.state_index(slot)).before(segment.share(b));
  const Interval hull = early.after((a - segment.from) / (b - segment.from)).hull();
  return {std::min(low, hull.low), std::max(high, hull.high)};
}

}  // namespace

std::optional<double> first_departure(const Course& course, const Segment& segment,
                                      const Tape& conditions, std::span<const double> values,
                                      double from, double to) {
  thread_local std::vector<Interval> ranges;
  const auto may_differ = [&](double a, double b) {
    conditions.evaluate(ranges, [&](Slot slot) { return range_of(course, segment, slot, a, b); });
    for (std::size_t k = 0; k < values.size(); ++k) {
      const Interval range = ranges[conditions.outputs()[k]];
      if (range.low != values[k] || range.high != values[k]) return true;
    }
    return false;
  };
  const auto change = first_change(from, to, course.task.margin(from) / 100, may_differ);
  return change ? std::optional(change->second) : std::nullopt;
}

std::optional<double> first_threshold(const Course& course, const Segment& segment) {
  // A step that starts on a threshold is not held up by it.
  const double from = segment.from + 1e-6 * (segment.to - segment.from);
  std::optional<double> first;
  const auto follow = [&](const Tape& conditions) {
    const std::vector<double> values = conditions.results(course.at(from, &segment));
    if (const auto found =
            first_departure(course, segment, conditions, values, from, first.value_or(segment.to)))
      first = found;
  };
  if (course.plan.thresholds.size() > 0) follow(course.plan.thresholds);
  for (const auto& [state, falls_short] : course.plan.refills) {
    // A Patankar step leaves a trace in a compartment that it empties.
    if (segment.first[state] < 1e-80) follow(falls_short);
  }
  return first;
}

}  // namespace epistep
