#include "integrate/rows.hpp"

#include <utility>

namespace epistep {

void Rows::begin(const RunState& run) {
  window.filled = 0;
  left_time_ = never_again;
  places_.clear();
  for (std::size_t c = 0; const Output& column : run.plan.columns) {
    if (column.state) places_.push_back({*column.state, c});
    ++c;
  }
  has_formulas_ = places_.size() < run.plan.columns.size();
  if (!run.plan.incidences.empty()) carried_.assign(run.plan.model.states.size(), 0);
}

double Rows::read(const RunState& run, Slot slot, double t, const DenseOutput* step) const {
  if (slot == time_slot) return t;
  const Definition& model = run.plan.model;
  const bool may_carry = !carried_.empty() && model.is_state(slot);
  return run.read(slot, t, step) + (may_carry ? carried_[model.state_index(slot)] : 0);
}

double Rows::left_limit(const RunState& run, std::size_t column, double t,
                        const DenseOutput* step) const {
  if (t == left_time_) return left_limits_[column];
  return run.plan.columns[column].tape.result([&](Slot slot) {
    return slot == time_slot ? t - 4 * run.task.margin(t) : read(run, slot, t, step);
  });
}

void Rows::keep_left_limits(const RunState& run) {
  if (std::abs(next() - run.t) > run.task.margin(run.t)) return;
  left_limits_.resize(run.plan.columns.size());
  for (std::size_t c = 0; c < left_limits_.size(); ++c) {
    if (run.plan.columns[c].is_left_limit) left_limits_[c] = left_limit(run, c, next(), nullptr);
  }
  left_time_ = next();
}

void Rows::write_formulas(const RunState& run, std::size_t row, const DenseOutput* step) {
  const Plan& plan = run.plan;
  const double t = window.times[row];
  for (std::size_t c = 0; c < plan.columns.size(); ++c) {
    if (step != nullptr && plan.columns[c].state) continue;
    window.columns[c][row] =
        plan.columns[c].is_left_limit
            ? left_limit(run, c, t, step)
            : plan.columns[c].tape.result([&](Slot slot) { return read(run, slot, t, step); });
  }
  for (const std::size_t i : plan.incidences)
    carried_[i] = -run.read(plan.model.state_slot(i), t, step);
}

void Rows::advance(std::size_t count) {
  window.filled += count;
  if (window.filled == window.size && window.drain) window.drain(window, false);
}

void Rows::write_due(const RunState& run) {
  if (next() > run.t) return;
  write_formulas(run, window.filled, nullptr);
  advance(1);
}

bool Rows::observe(const RunState& run, const DenseOutput& step) {
  const double limit = step.to - run.task.margin(step.to);
  if (window.each_step) window.times[window.filled] = step.from;
  const bool has_row = next() < limit;
  while (next() < limit) {
    const std::size_t count =
        sample_({&step.first[0], &step.inner[0], &step.last[0], step.inner.stride(),
                 step.states * step.inner.stride(), step.degree, step.from, step.to, places_.data(),
                 places_.size()},
                window, limit);
    for (std::size_t k = 0; has_formulas_ && k < count; ++k)
      write_formulas(run, window.filled + k, &step);
    advance(count);
  }
  return has_row;
}

void Rows::restart_counters(const RunState& run, const DenseOutput& step) {
  for (const std::size_t i : run.plan.incidences) carried_[i] += std::exchange(step.last[i], 0);
}

void Rows::finish(const RunState& run, bool has_state) {
  if (window.each_step) window.times[window.filled] = run.t;
  if (has_state && next() <= run.t + run.task.margin(run.t))
    write_formulas(run, window.filled++, nullptr);
  if (window.drain) {
    window.drain(window, true);
    return;
  }
  for (std::size_t c = 0; c < run.plan.columns.size(); ++c) {
    double* const column = window.columns[c];
    std::fill(column + window.filled, column + window.size, std::nan(""));
  }
}

}  // namespace epistep
