#include "integrate/ensemble.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace epistep {

Ensemble::Ensemble(const Integrator& integrator, const Task& of_task)
    : plan(integrator.plan),
      task(of_task),
      frame_(integrator.slot_count, integrator.backend.lanes),
      slot_count_(integrator.slot_count),
      discontinuities_(plan.switches, plan.switch_parameters, task),
      start_(integrator.start->bind(frame_)),
      report_interval_(1 + 20'000 / plan.model.states.size()) {
  set_givens();
}

void Ensemble::set_givens() {
  for (const Slot slot : plan.model.initial_order) {
    if (std::ranges::count(plan.request.varied, slot) > 0) continue;
    const auto given = task.given.find(slot);
    frame_.fill(plan.slots.givens + slot, given != task.given.end() ? given->second : std::nan(""));
  }
}

void Ensemble::record_rows(std::span<const double> times) {
  row_times_.assign(times.begin(), times.end());
  row_times_.resize(times.size() + widest_vector, never_again);
  rows_.resize(lanes() * row_values());
  row_columns_.clear();
  for (std::size_t first = 0; first < rows_.size(); first += row_times_.size())
    row_columns_.push_back(&rows_[first]);
  for (std::size_t lane = 0; lane < lanes(); ++lane) {
    runs_[lane]->rows.window = {
        {row_times_.data(), row_columns_.data() + lane * plan.columns.size()}, times.size()};
  }
}

std::span<const double> Ensemble::rows(std::size_t lane, std::size_t column) const {
  const RowWindow& window = runs_[lane]->rows.window;
  return {window.columns[column], window.size};
}

void Ensemble::start_lanes(std::size_t count) {
  // Events and walks set parameters through their givens.
  const bool draws_walks = task.draws_walks && plan.model.has_walk();
  if (size_ > 0 && (!plan.events.empty() || draws_walks)) set_givens();
  // Spare lanes repeat the last run, so that they hold nothing that would slow the others.
  for (const Slot slot : plan.request.varied)
    std::fill(varied(slot) + count, varied(slot) + lanes(), varied(slot)[count - 1]);
  frame_.fill(time_slot, task.from);
  frame_.fill(plan.slots.h, std::min(task.step.value_or(never_again), task.span()));
  frame_.fill(plan.slots.earliest, -never_again);
  frame_.fill(plan.slots.latest, never_again);
  reset_slots();
  start_(1);
  if (draws_walks) draw_walks();
}

void Ensemble::draw_walks() {
  for (std::size_t s = 0; s < plan.model.series.size(); ++s) {
    const TimeSeries& series = plan.model.series[s];
    if (!series.walk) continue;
    const Walk& walk = *series.walk;
    const std::size_t written = task.tabled_walks.contains(s) ? 0 : walk.written;
    std::size_t known = walk.knots;
    while (known > written && std::isnan(*frame_.row(plan.slots.givens + walk.knot(known))))
      --known;
    const Tape sd(plan.model.graph, walk.sd);
    for (std::size_t k = 0; k < lanes(); ++k) {
      const Lane lane = frame_.lane(k);
      const std::vector<double> steps =
          walk_steps(series, task.seed, first_run + k, known + 1, sd.result(lane));
      double value = known == 0 ? 0 : lane[walk.knot(known)];
      for (Slot slot = walk.knot(known + 1); const double step : steps) {
        lane[slot] = lane[plan.slots.givens + slot] = value += step;
        ++slot;
      }
    }
  }
}

void Ensemble::begin_runs(std::size_t count) {
  for (std::size_t lane = count; lane < size_; ++lane) runs_[lane]->abandon();
  size_ = count;
  for (std::size_t lane = 0; lane < count; ++lane) runs_[lane]->begin();
}

void Ensemble::resume_runs(double until) {
  for (std::size_t lane = 0; lane < size_; ++lane) runs_[lane]->resume(until);
}

void Ensemble::reset(std::size_t count) {
  const FlushSubnormals flush;
  start_lanes(count);
  begin_runs(count);
}

void Ensemble::advance_to(double t) {
  const FlushSubnormals flush;
  resume_runs(t);
  take_steps();
}

void Ensemble::solve(std::size_t count) {
  reset(count);
  advance_to(task.until);
}

void Ensemble::read_measure(std::size_t index, std::span<double> values) {
  for (std::size_t lane = 0; lane < values.size(); ++lane)
    values[lane] = runs_[lane]->measures[index];
}

void Ensemble::set(std::size_t lane, Slot slot, double value) {
  if (!plan.request.exposes_state) throw std::logic_error("the request does not expose the state");
  // Kernels take any other parameter to be the same in every lane.
  if (!plan.model.is_state(slot) && std::ranges::count(plan.request.varied, slot) == 0)
    throw std::logic_error("only a state or a varied parameter can be set");
  if (const std::string fault = plan.model.value_fault(slot, value); !fault.empty())
    throw InputError(fault);
  runs_[lane]->set(slot, value);
}

Ensemble::Snapshot Ensemble::save(std::size_t lane) const {
  const auto rows = std::span(rows_).subspan(lane * row_values(), row_values());
  Snapshot snapshot{
      std::vector<double>(slot_count_), {rows.begin(), rows.end()}, run(lane).clone()};
  for (Slot slot = 0; slot < slot_count_; ++slot) snapshot.slots[slot] = frame_.row(slot)[lane];
  return snapshot;
}

void Ensemble::restore(std::size_t lane, const Snapshot& snapshot) {
  if (&snapshot.run->plan != &plan || &snapshot.run->task != &task ||
      snapshot.rows.size() != row_values() || lane >= size_)
    throw std::logic_error("the snapshot does not fit this lane");
  for (Slot slot = 0; slot < slot_count_; ++slot) frame_.row(slot)[lane] = snapshot.slots[slot];
  std::ranges::copy(snapshot.rows, rows_.data() + lane * row_values());
  RowWindow window = runs_[lane]->rows.window;
  window.filled = snapshot.run->rows.window.filled;
  runs_[lane] = snapshot.run->clone();
  runs_[lane]->move_to(place(lane));
  runs_[lane]->rows.window = std::move(window);
}

void Ensemble::report() {
  since_report_ = 0;
  const FlushSubnormals as_the_caller_expects(false);
  if (progress) progress((runs_.front()->t - task.from) / task.span());
}

}  // namespace epistep
