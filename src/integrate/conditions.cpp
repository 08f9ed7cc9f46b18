#include "integrate/conditions.hpp"

#include "integrate/bisection.hpp"

namespace epistep {
namespace {

Interval range_of(const RunState& run, const DenseOutput& step, Slot slot, double a, double b) {
  const Definition& model = run.plan.model;
  const auto [low, high] = std::minmax({run.read(slot, a, &step), run.read(slot, b, &step)});
  if (a == b || !model.is_state(slot) || step.degree == 1) return {low, high};
  const Polynomial early = step.curve(model.state_index(slot)).before(step.share(b));
  const Interval hull = early.after((a - step.from) / (b - step.from)).hull();
  return {std::min(low, hull.low), std::max(high, hull.high)};
}

}  // namespace

std::optional<double> first_departure(const RunState& run, const DenseOutput& step,
                                      const Tape& conditions, std::span<const double> values,
                                      double from, double to) {
  thread_local std::vector<Interval> ranges;
  const auto may_differ = [&](double a, double b) {
    conditions.evaluate(ranges, [&](Slot slot) { return range_of(run, step, slot, a, b); });
    for (std::size_t k = 0; k < values.size(); ++k) {
      const Interval range = ranges[conditions.outputs()[k]];
      if (range.low != values[k] || range.high != values[k]) return true;
    }
    return false;
  };
  const auto change = first_change(from, to, run.task.margin(from) / 100, may_differ);
  return change ? std::optional(change->second) : std::nullopt;
}

}  // namespace epistep
