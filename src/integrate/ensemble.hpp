// Runs of one model side by side, one to each lane of a frame. They can be paused, read, changed,
// copied and resumed. One thread uses an ensemble again and again.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "integrate/integrator.hpp"
#include "integrate/lane_run.hpp"

namespace epistep {

class Ensemble {
 public:
  /// All that one run is, with its delay history, pending events and rows so far.
  struct Snapshot {
    std::vector<double> slots;
    std::vector<double> rows;
    std::unique_ptr<LaneRun> run;
  };

  Ensemble(const Ensemble&) = delete;
  Ensemble& operator=(const Ensemble&) = delete;
  virtual ~Ensemble() = default;

  std::size_t lanes() const { return frame_.lanes(); }
  /// Has each run keep the columns at these times, which must increase.
  void record_rows(std::span<const double> times);
  /// Has the only run write its rows through a window of the caller's.
  void stream_rows(RowWindow window) { runs_.front()->rows.window = std::move(window); }
  /// Where to put the values of a varied slot, for each lane, before each `reset` or `solve`.
  double* varied(Slot slot) const { return frame_.row(plan.slots.givens + slot); }

  /// Puts a run in each of the first `count` lanes, paused at the start.
  void reset(std::size_t count);
  /// Takes each run on to t, where a step lands and the events that are due act. There it pauses,
  /// unless it has failed or ended. A pause on a time where steps land anyway changes no bit.
  void advance_to(double t);
  /// From the start to the end. It may leave out the work for single runs if none fails or warns,
  /// and `size` is then 1: the other lanes give only their measures.
  virtual void solve(std::size_t count);

  /// The number of runs that `run` can give.
  std::size_t size() const { return size_; }
  const LaneRun& run(std::size_t lane) const { return *runs_[lane]; }
  /// After `record_rows`, and once the run has ended.
  std::span<const double> rows(std::size_t lane, std::size_t column) const;
  /// For as many lanes as there are `values`, once their runs have ended.
  virtual void read_measure(std::size_t index, std::span<double> values);

  // These two need `Request::exposes_state`.

  /// Of a paused run, for a caller who knows what it may change unnoticed.
  Lane slots(std::size_t lane) const { return frame_.lane(lane); }
  /// Sets a state or a varied parameter of a paused run, as an event would. What follows from it is
  /// worked out as the run resumes. Throws InputError for a value that the slot cannot have.
  void set(std::size_t lane, Slot slot, double value);

  Snapshot save(std::size_t lane) const;
  /// From any ensemble of the same integrator, task and times of rows. All paused runs must be at
  /// one time when they resume.
  void restore(std::size_t lane, const Snapshot& snapshot);

  const Plan& plan;
  const Task& task;
  /// Called now and then with the share of the span that the first run has covered.
  Progress progress;
  /// The number of the run in the first lane, from 0. With the seed, it decides a run's chances.
  std::size_t first_run = 0;

 protected:
  Ensemble(const Integrator& integrator, const Task& of_task);

  /// The constructor of a derived class calls this with its kind of run.
  template <class Run, class Owner>
  void make_runs(const Owner& integrator) {
    for (std::size_t lane = 0; lane < lanes(); ++lane)
      runs_.push_back(std::make_unique<Run>(integrator, task, place(lane)));
  }
  /// Gives the integrator's own slots their values at the start.
  virtual void reset_slots() = 0;
  /// Takes steps until no run is running, and leaves each with the state at which it stopped.
  virtual void take_steps() = 0;

  // The two halves of `reset`, and the first half of `advance_to`.
  void start_lanes(std::size_t count);
  void begin_runs(std::size_t count);
  void resume_runs(double until);
  /// Integrators call this after each round, and it reports progress when enough work is done.
  void count_steps(std::size_t steps) {
    since_report_ += steps;
    if (since_report_ >= report_interval_) report();
  }

  LanePlace place(std::size_t lane) { return {lane, frame_.lane(lane), &discontinuities_}; }

  Frame frame_;
  std::vector<std::unique_ptr<LaneRun>> runs_;

 private:
  std::size_t row_values() const { return plan.columns.size() * row_times_.size(); }
  void set_givens();
  void draw_walks();
  void report();

  const Slot slot_count_;
  DiscontinuityTimes discontinuities_;
  Runner start_;
  std::size_t size_ = 0;
  std::vector<double> row_times_;     ///< With the room that a RowWindow needs.
  std::vector<double*> row_columns_;  ///< Into `rows_`, by lane and then column.
  std::vector<double> rows_;          ///< By lane, then column.
  std::size_t since_report_ = 0;
  std::size_t report_interval_;
};

}  // namespace epistep
