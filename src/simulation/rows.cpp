#include "simulation/rows.hpp"

#include <utility>

namespace epistep {

void Rows::begin(const Course& course) {
  window.filled = 0;
  has_formulas_ = !std::ranges::all_of(
      course.plan.columns, [](const Output& column) { return column.state.has_value(); });
  if (!course.plan.incidences.empty()) carried_.assign(course.plan.model.states.size(), 0);
}

void Rows::write_formulas(const Course& course, std::size_t row, const Segment* segment) {
  const Plan& plan = course.plan;
  const double t = window.times[row];
  const auto read = [&](Slot slot) {
    if (slot == time_slot) return t;
    const bool may_carry = !carried_.empty() && plan.model.is_state(slot);
    return course.read(slot, t, segment) + (may_carry ? carried_[plan.model.state_index(slot)] : 0);
  };
  for (std::size_t c = 0; c < plan.columns.size(); ++c) {
    if (segment != nullptr && plan.columns[c].state) continue;
    window.values[c * window.stride + row] = plan.columns[c].tape.result(read);
  }
  for (const std::size_t i : plan.incidences)
    carried_[i] = -course.read(plan.model.state_slot(i), t, segment);
}

void Rows::advance(std::size_t count) {
  window.filled += count;
  if (window.filled == window.size && window.drain)
    window.drain(window, std::exchange(window.filled, 0));
}

void Rows::observe(const Course& course, const Segment& segment) {
  const Plan& plan = course.plan;
  const double limit = segment.to - course.task.margin(segment.to);
  if (window.each_step) window.times[window.filled] = segment.from;
  // A step may be too short to count as a time of its own, and yet change everything.
  if (plan.adaptive && limit <= segment.from && next() <= segment.from) {
    write_formulas(course, window.filled, nullptr);
    advance(1);
  }
  const bool has_row = next() < limit;
  while (next() < limit) {
    const double* const times = window.times + window.filled;
    std::size_t count = 0;
    for (std::size_t c = 0; c < plan.columns.size(); ++c) {
      if (!plan.columns[c].state) continue;
      const std::size_t i = *plan.columns[c].state;
      const Curve curve{
          &segment.first[i], &segment.inner[i], segment.states * segment.inner.stride(),
          &segment.last[i],  segment.degree,    segment.from,
          segment.to};
      count = sample_(curve, times, limit, window.values + c * window.stride + window.filled);
    }
    if (has_formulas_) {
      for (count = 0; times[count] < limit; ++count)
        write_formulas(course, window.filled + count, &segment);
    }
    advance(count);
  }
  // Restarting the counters keeps small amounts accurate beside large ones. Between its rows a
  // fixed-step run is seen only by chance, which must not show in the rounding.
  if (!has_row && !plan.adaptive) return;
  for (const std::size_t i : plan.incidences) carried_[i] += std::exchange(segment.last[i], 0);
}

void Rows::finish(const Course& course, bool has_state) {
  if (window.each_step) window.times[window.filled] = course.t;
  if (has_state && next() <= course.t + course.task.margin(course.t))
    write_formulas(course, window.filled++, nullptr);
  if (window.drain) {
    window.drain(window, std::exchange(window.filled, 0));
    return;
  }
  for (std::size_t c = 0; c < course.plan.columns.size(); ++c) {
    double* const column = window.values + c * window.stride;
    std::fill(column + window.filled, column + window.size, std::nan(""));
  }
}

}  // namespace epistep
