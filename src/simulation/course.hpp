// Where one run stands, and how formulas read it.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "simulation/history.hpp"

namespace epistep {

/// Something that a run warns of, once.
enum class Notice : std::uint8_t { Clock, Negative, LostTotal, EarlyEvent, TriggerHolds, Sliding };
using Notices = std::map<Notice, std::string>;

struct Course {
  Course(const Plan& of_plan, const Task& of_task, Lane slots)
      : plan(of_plan),
        task(of_task),
        lane(slots),
        state(slots.from(of_plan.model.state_slot(0))),
        history(of_plan, of_task, slots) {}

  /// The time that formulas see: on this stretch's side of a jump at either end.
  double clock(double time) const {
    return std::max(std::min(time, lane[plan.slots.latest]), lane[plan.slots.earliest]);
  }

  /// A slot at a time within the segment, or without one, now.
  double read(Slot slot, double time, const Segment* segment) const {
    const Definition& model = plan.model;
    if (slot == time_slot) return clock(time);
    if (Definition::is_lag(slot)) {
      const std::size_t k = slot - Definition::first_lag_slot;
      const double then = time - history.delay(k);
      if (segment != nullptr && then >= segment->from)
        return segment->value(model.lags[k].state, then);
      return history.value(plan.lag_series[k], then);
    }
    if (segment != nullptr && model.is_state(slot))
      return segment->value(model.state_index(slot), time);
    return lane[slot];
  }
  auto at(double time, const Segment* segment) const {
    return [this, time, segment](Slot slot) { return read(slot, time, segment); };
  }
  auto now() const { return at(t, nullptr); }

  /// After a parameter has changed.
  void update_mirrors() const {
    for (const Lag& lag : plan.model.lags) {
      if (const auto parameter = plan.model.states[lag.state].mirrors)
        state[lag.state] = lane[*parameter];
    }
  }

  const Plan& plan;
  const Task& task;
  const Lane lane;
  const Lane state;  ///< The lane, from its first state.
  History history;
  double t = 0;
  Notices notices;
};

}  // namespace epistep
