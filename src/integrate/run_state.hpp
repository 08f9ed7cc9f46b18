// Where one run stands, and how formulas read it.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "integrate/delay_history.hpp"
#include "stats/lane_stream.hpp"

namespace epistep {

/// Something that a run warns of, once.
enum class Notice : std::uint8_t {
  Clock,
  Negative,
  LostTotal,
  EarlyEvent,
  TriggerHolds,
  Sliding,
  Underflow,
  Rounded,
  NoCases,
  CoarseStep,
  NoR0
};
using Notices = std::map<Notice, std::string>;

struct RunState {
  RunState(const Plan& of_plan, const Task& of_task, Lane slots)
      : plan(of_plan),
        task(of_task),
        lane(slots),
        state(slots.from(of_plan.model.state_slot(0))),
        history(of_plan, of_task, slots) {}

  void bind(Lane slots) {
    lane = slots;
    state = slots.from(plan.model.state_slot(0));
    history.bind(slots);
  }

  /// The time that formulas see, which stays between the last discontinuity and the next.
  double clock(double time) const {
    return std::max(std::min(time, lane[plan.slots.latest]), lane[plan.slots.earliest]);
  }

  /// The value of a slot at a time within the step, or without a step, now.
  double read(Slot slot, double time, const DenseOutput* step) const {
    const Definition& model = plan.model;
    if (slot == time_slot) return clock(time);
    if (Definition::is_lag(slot)) {
      const std::size_t k = slot - Definition::first_lag_slot;
      if (plan.traits.has_counts) return lane[plan.slots.lags + k];
      const double then = time - delay_at(k, time, step);
      if (step != nullptr && then >= step->from) return step->value(model.lags[k].state, then);
      return history.value(plan.lag_series[k], then);
    }
    if (step != nullptr && model.is_state(slot)) return step->value(model.state_index(slot), time);
    return lane[slot];
  }
  /// One of `Plan::delays`, likewise. Throws RunFailure if it varies, and is not valid.
  double delay_at(std::size_t k, double time, const DenseOutput* step) const {
    return plan.varying_delays[k] ? varying_delay(*this, k, time, step) : history.delay(k);
  }

  /// The derivative by time of a lag, likewise.
  double lag_slope(Slot slot, double time, const DenseOutput* step) const {
    if (plan.traits.has_counts) return 0;
    const std::size_t k = slot - Definition::first_lag_slot;
    const double then = time - delay_at(k, time, step);
    if (step != nullptr && then >= step->from) return step->slope(plan.model.lags[k].state, then);
    return history.slope(plan.lag_series[k], then);
  }

  auto at(double time, const DenseOutput* step) const {
    return [this, time, step](Slot slot) { return read(slot, time, step); };
  }
  auto now() const { return at(t, nullptr); }

  LaneStream stream() const { return LaneStream(lane.from(plan.slots.stream)); }

  /// After a parameter has changed.
  void update_mirrors() const {
    for (const Lag& lag : plan.model.lags) {
      if (const auto parameter = plan.model.states[lag.state].mirrors)
        state[lag.state] = lane[*parameter];
    }
  }

  const Plan& plan;
  const Task& task;
  Lane lane;
  Lane state;  ///< The lane, from its first state.
  DelayHistory history;
  double t = 0;
  Notices notices;
};

}  // namespace epistep
