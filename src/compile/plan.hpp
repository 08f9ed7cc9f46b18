// A model and its outputs, prepared for solving: the part that is the same for every integrator.
#pragma once

#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "compile/outputs.hpp"
#include "compile/request.hpp"
#include "schemes/scheme.hpp"
#include "sensitivity/forward.hpp"

namespace epistep {

/// What the shared code needs to know of an integrator. Each states all of these.
struct StepTraits {
  /// The kernel evaluates measures and the conditions of triggers, at the end of each step.
  /// Otherwise they are followed along the dense output.
  bool has_outputs_in_kernel;
  /// A step may be longer than a delay, so that some who leave in it also arrive in it.
  bool may_outlast_delays;
  /// Steps must land on the edges of smooth pulses, which they could otherwise pass over.
  bool lands_on_pulses;
  /// The solution is smooth in the time of a discontinuity, and so has a derivative by it.
  bool is_smooth_in_jump_times;
  /// Compartments are whole numbers that change by chance. The integrator then keeps up the lags.
  bool has_counts = false;
};

/// Hands out consecutive slots of a frame.
struct SlotAllocator {
  Slot end = 0;

  Slot take(std::size_t count = 1) { return std::exchange(end, end + count); }
};

/// The slots that follow the model's own. Those in the plural start a row of them. An integrator
/// puts its own after the `end`.
struct Layout : SlotAllocator {
  static constexpr Slot history_width = 8;

  Slot extremes;       ///< The value and time for each measure. They follow the states directly.
  Slot h;              ///< The length of the step.
  Slot earliest;       ///< Formulas see times from here
  Slot latest;         ///< to here, which keeps a step on one side of each jump.
  Slot invalid_start;  ///< Whether some parameter or initial value is invalid.
  Slot givens;         ///< For each slot of the model: a value in place of its formula, or NaN.
  Slot keeps_totals;   ///< For each population: whether it keeps its total,
  Slot kept_totals;    ///< and that total.
  Slot histories;      ///< `history_width` for each of `Plan::past`.
  Slot triggers;       ///< Whether the condition of each event held when last evaluated.
  Slot stream;         ///< With counts: the run's LaneStream,
  Slot lags;           ///< and the value of each lag.
};

/// Something that a step needs from the past.
struct PastInput {
  Slot formula_slot;
  std::size_t series;               ///< In `Plan::remembered`.
  std::optional<std::size_t> flow;  ///< For arrivals; otherwise it is a lag.
  std::size_t delay;                ///< In the outputs of `Plan::delays`.
  bool is_tangent = false;
};

struct EventTapes {
  Tape moment;  ///< The condition; or the first time, then the period and the last time if it has
                ///< them.
  Tape delay;
  Tape priority;
  /// Actions that happen at once.
  struct Group {
    std::span<const Action> actions;
    Tape values;
    /// Whether they read a parameter that is computed from others, or the mirror of one.
    bool reads_followers;
  };
  std::vector<Group> groups{};
};

class Plan {
 public:
  /// Throws InputError.
  Plan(Definition definition, Request asked, StepTraits of_steps);

  /// The infected compartments. They are found on first use.
  const std::vector<std::size_t>& infected() const;

  /// Sets the parameters and initial values from the givens, and `invalid_start`.
  std::vector<Assignment> start_assignments(bool with_totals, bool with_extremes);

  Definition model;
  const Request request;
  const StepTraits traits;
  const Scheme& scheme;
  const bool positive;  ///< The method guarantees it.
  std::vector<Output> columns;
  std::vector<Measure> measures;
  std::vector<std::size_t> timed_measures;  ///< Those that are an `at`.
  Tangents tangents;
  Layout slots{};
  std::vector<Population> populations;
  /// Compartments that can reach 0 only by underflow, as no flow drains them and no event sets
  /// them.
  std::vector<std::size_t> may_underflow;
  std::vector<std::size_t> incidences;  ///< States of that kind.

  std::vector<std::size_t> remembered;  ///< States whose past is kept.
  std::vector<std::size_t> lag_series;  ///< For each lag of the model: its place among those.
  /// Those of the model, then as many for each of the tangents' directions that moves the states.
  std::vector<PastInput> past;
  std::size_t own_past = 0;

  bool has_left_limits = false;
  bool has_triggers = false;
  bool is_thinned = false;  ///< Its rates change between jumps, and its triggers have no stops.
  bool has_stops = false;   ///< Events, discontinuities in time, or series.

  Tape delays;  ///< Of each lag of the model, then of each delayed flow; 0 for one that varies.
  std::vector<std::optional<Tape>> varying_delays;  ///< In the same order.
  bool has_varying_delay = false;
  Tape parameters;  ///< Anew, after some have been set during a run.
  Tape totals;      ///< For each population: whether it keeps its total, and the total.
  Tape rates;       ///< For each flow: its rate, the per-capita rate, and its surviving share.
  Tape switches;    ///< The switching functions of time, which are constant between the stops.
  std::vector<Slot> switch_parameters;
  std::vector<EventTapes> events;

 private:
  void add_tangents();
  void list_past();
  void lay_out();
  void write_rates();
  void write_events();
  void write_switches();

  mutable std::once_flag has_infected_;
  mutable std::vector<std::size_t> infected_;
};

/// The rate and the surviving share of each flow, and all delays.
std::vector<NodeId> flow_formulas(const Definition& model);

}  // namespace epistep
