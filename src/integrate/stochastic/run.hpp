// What every stochastic run has: whole counts, a stream, delayed changes, and windows of time.
#pragma once

#include <queue>

#include "integrate/lane_run.hpp"
#include "integrate/stochastic/integrator.hpp"

namespace epistep {

/// Rounds the initial sizes. Throws RunFailure if they cannot be counts.
void make_counts_whole(RunState& run);
/// Rates that add up to this for long mean that the run has grown without bound.
double most_total_rate(const Task& task);

class StochasticRun : public LaneRun {
 protected:
  /// An arrival by a delayed flow, or a jump that shows in a lag.
  struct Delayed {
    double time;
    Slot slot;
    double change;

    bool operator>(const Delayed& other) const { return time > other.time; }
  };

  StochasticRun(const StochasticIntegrator& integrator, const Task& of_task, LanePlace place)
      : LaneRun(integrator.plan, of_task, place),
        integrator_(integrator),
        slots_(integrator.slots) {}
  StochasticRun(const StochasticRun&) = default;

  double on_begin() override;

  /// The state as it is, up to that time.
  DenseOutput held_until(double to) const {
    return {t, to, 1, plan.model.states.size(), state, state, state};
  }
  /// Takes the rows and the measures that are due within the step.
  void write_due(const DenseOutput& step);

  /// So many have just left by a reaction with a delay.
  void send_off(std::size_t reaction, double count);
  /// After a state may have jumped.
  void remember(std::size_t i);
  void remember_all();
  double next_delayed() const { return delayed_.empty() ? never_again : delayed_.top().time; }
  /// Carries out the first, and gives its slot.
  Slot take_delayed();

  /// From now on, as long as the bounds of the rates stay tight, and no further than the next stop.
  void open_window();

  /// Of a slot, over the window.
  Interval range_in_window(Slot slot) const;
  /// The slot `most_total` starts low. If the total has reached it, this looks ahead, and throws
  /// if too many events are certain. Returns whether it has raised the slot above the total.
  bool allow_total_rate(double total);
  /// If a rate is invalid at that time, or there are too many jumps, this throws. Otherwise the
  /// bounds were too wide, and the next window is shorter.
  void reject_rates(double time);

  const StochasticIntegrator& integrator_;
  const StochasticSlots& slots_;
  double window_end_ = never_again;

 private:
  bool looks_ahead() const;
  void fill_transit();
  void schedule_arrival(double time, std::size_t reaction, double count);
  void schedule(double time, Slot slot, double count);

  std::priority_queue<Delayed, std::vector<Delayed>, std::greater<>> delayed_;
  std::vector<double> lag_delays_;
  std::vector<double> remembered_;  ///< For each lag, the last value that was sent on its way.
  double window_length_ = 0;
};

/// A run that a kernel advances, and which acts only when that waits.
class KernelRun final : public StochasticRun {
 public:
  KernelRun(const StochasticIntegrator& integrator, const Task& of_task, LanePlace place)
      : StochasticRun(integrator, of_task, place) {}

  std::unique_ptr<LaneRun> clone() const override { return std::make_unique<KernelRun>(*this); }

  void set_horizon();
  /// Does what the kernel waits for.
  void catch_up();

 private:
  double on_begin() override;
  void on_discontinuity() override;
  void on_end() override;

  void renew_bounds();
  bool pass_delays();
  bool has_delays() const {
    return integrator_.process.has_delayed_flow || !plan.model.lags.empty();
  }
};

}  // namespace epistep
