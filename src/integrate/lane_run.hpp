// One run in one lane, and what happens between its steps under any integrator: events,
// discontinuities, rows and measures. Each integrator derives from it to take the steps.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "integrate/discontinuities.hpp"
#include "integrate/events.hpp"
#include "integrate/measures.hpp"
#include "integrate/rows.hpp"
#include "integrate/run_errors.hpp"

namespace epistep {

/// Where in an ensemble a run is.
struct LanePlace {
  std::size_t index;
  Lane lane;
  DiscontinuityTimes* discontinuities;
};

class LaneRun : public RunState {
 public:
  LaneRun& operator=(const LaneRun&) = delete;
  virtual ~LaneRun() = default;

  /// The copy reads the same slots, until `move_to` gives it others.
  virtual std::unique_ptr<LaneRun> clone() const = 0;
  void move_to(LanePlace place);

  /// After the integrator's start kernel. The run is then paused, unless it has failed.
  void begin();
  /// Lets a paused run go on, to pause again at `until`.
  void resume(double until);
  void abandon() { status_ = Status::Ended; }
  /// See `Ensemble::set`.
  void set(Slot slot, double value);

  bool is_running() const { return status_ == Status::Running; }
  bool has_ended() const { return status_ == Status::Ended; }
  /// The next time on which a step must land.
  double stop() const { return stop_ <= pause_ + task.margin(pause_) ? stop_ : pause_; }
  /// The same but for events, so that what looks ahead is alike in runs with and without them.
  double stop_without_events() const {
    const double own = std::min({task.until, next_switch_, next_breakpoint_});
    return own <= pause_ + task.margin(pause_) ? own : pause_;
  }

  /// Calls `work`, and ends the run if it fails.
  template <class Work>
  void guard(const Work& work) {
    try {
      work();
    } catch (const RunFailure& reason) {
      failure = reason;
      end();
    }
  }

  Rows rows;
  std::optional<RunFailure> failure;
  std::vector<double> measures;
  std::size_t steps = 0;
  std::size_t rejected_steps = 0;

 protected:
  LaneRun(const Plan& of_plan, const Task& of_task, LanePlace place)
      : RunState(of_plan, of_task, place.lane), place_(place) {}
  LaneRun(const LaneRun&) = default;

  /// Before anything happens at the start. Returns phi / h: how far the model advances in a unit
  /// of time.
  virtual double on_begin() = 0;
  virtual void on_resume() {}
  /// A state or a rate has just jumped or kinked. The start counts as such.
  virtual void on_discontinuity() {}
  /// Passes any stops of the integrator's own that are due, and returns the next.
  virtual double pass_own_stops() { return never_again; }
  virtual void on_end() {}

  // The parts of taking a step, in their order. The integrator takes rows and measures in between.

  /// Shortens the step to the first trigger within it. Returns whether there is one.
  bool cut_at_trigger(DenseOutput& step);
  /// With the state at the end of the step.
  void finish_step(const DenseOutput& step, bool has_trigger);
  /// Moves on to a time that the state has reached.
  void reach(double time) {
    t = time;
    if (t >= stop_ - task.margin(t)) arrive();
    if (t >= pause_ - task.margin(t) && is_running()) status_ = Status::Paused;
  }
  /// Has the triggers act that a jump of the state has just set off.
  void stop_here() {
    stop_ = t;
    reach(t);
  }
  void add_stop(double time) { stop_ = std::min(stop_, time); }
  std::size_t lane_index() const { return place_.index; }

 private:
  enum class Status : std::uint8_t { Running, Paused, Ended };

  void start();
  void arrive();
  void take_in_changes();
  void pass_breakpoints();
  void pass_switches();
  void warn_of_underflow();
  void end();

  LanePlace place_;
  Status status_ = Status::Ended;
  EventQueue events_;
  double stop_ = 0;
  double pause_ = never_again;
  double next_switch_ = never_again;
  double next_breakpoint_ = never_again;  ///< Of a series.
  std::vector<double> initial_;           ///< Of `Plan::may_underflow`.
  bool has_started_ = false;
  bool is_changed_ = false;  ///< By `set`, during this pause.
};

}  // namespace epistep
