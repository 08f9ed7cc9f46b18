#include "integrate/discontinuities.hpp"

#include <algorithm>

#include "graph/interval.hpp"
#include "integrate/bisection.hpp"
#include "support/text.hpp"

namespace epistep {

double DiscontinuityTimes::next(double after, Lane lane) {
  constexpr std::size_t most_known = 20'000;
  key_.assign(1, after);
  for (const Slot slot : parameters_) key_.push_back(lane[slot]);
  if (const auto found = known_.find(key_); found != known_.end()) return found->second;
  if (known_.size() >= most_known) known_.clear();
  return known_[key_] = search(after, lane);
}

double DiscontinuityTimes::pass(double t, Lane lane, const Layout& slots) {
  if (switches_.size() == 0) return never_again;
  const double earliest = lane[slots.earliest] = t + 2 * task_.margin(t);
  const double due = next(earliest, lane);
  lane[slots.latest] = due == never_again ? task_.until : due - task_.margin(due);
  return due;
}

double DiscontinuityTimes::search(double after, Lane lane) {
  std::vector<Interval> values;
  const auto evaluate = [&](double a, double b) {
    switches_.evaluate(values, [&](Slot slot) {
      return slot == time_slot ? Interval(a, b) : Interval(lane[slot]);
    });
  };
  evaluate(after, after);
  const std::vector<Interval> first = values;
  const auto may_differ = [&](double a, double b) {
    evaluate(a, b);
    return std::ranges::any_of(switches_.outputs(), [&](NodeId k) {
      return values[k].low != first[k].low || values[k].high != first[k].high;
    });
  };
  const double resolution = task_.margin(0) / 100;
  // Changes often come at equal gaps. Where bisection ends at neighbouring numbers, starting from a
  // guess does not change what it finds.
  const double slack = task_.margin(after + gap_) / 16;
  const double early = after + gap_ - slack;
  const double late = std::min(task_.until, after + gap_ + slack);
  std::optional<std::pair<double, double>> change;
  if (after < early && resolution < 0x1p-53 * early && !may_differ(after, early))
    change = first_change(early, late, resolution, may_differ);
  if (!change) change = first_change(after, task_.until, resolution, may_differ);
  if (!change) return never_again;
  gap_ = change->second - after;
  // `t > 200` changes just after 200 and `t >= 200` just before: land on the plain number.
  const auto [before, past] = *change;
  return exact_text(before).size() < exact_text(past).size() ? before : past;
}

}  // namespace epistep
