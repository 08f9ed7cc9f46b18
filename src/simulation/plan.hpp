// A model, a method and the outputs, compiled. A plan never changes, so threads and calls share it.
#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "engine/kernel.hpp"
#include "epistep/model.hpp"
#include "schemes/scheme.hpp"
#include "simulation/outputs.hpp"
#include "simulation/tangents.hpp"

namespace epistep {

struct Request {
  Solver solver;
  std::vector<std::string> columns;
  std::vector<std::string> measures;
  bool single = true;          ///< One run, in a frame of one lane.
  std::vector<Slot> varied;    ///< What differs between lanes.
  double total_steps = 0;      ///< Of all runs; an estimate, for the choice of engine.
  bool is_narrow = false;      ///< Few runs are solved at a time.
  bool has_inner_rows = true;  ///< There may be rows between the first and the last.
  /// The columns are followed by their derivatives by each of these.
  std::vector<Slot> unknowns{};
  std::vector<Slot> given{};  ///< With unknowns: all slots whose formulas are overridden, in order.
};

/// The slots that follow the model's own. Those in the plural start a row of them.
struct Layout {
  // With the states before them, these are what a fixed step changes.
  Slot count;     ///< The time of a fixed step is origin + count * h.
  Slot witness;   ///< The least of the rates' witnesses so far.
  Slot lowest;    ///< The least compartment.
  Slot drift;     ///< The largest relative change of a total.
  Slot extremes;  ///< The value and time for each measure.
  Slot saved;     ///< A copy of all from the first state to here.

  Slot origin;
  Slot h;
  Slot auto_rate;  ///< The Q of `--phi auto`.
  Slot earliest;   ///< Formulas see times from here
  Slot latest;     ///< to here, which keeps a step on one side of each jump.
  Slot givens;     ///< For each slot of the model: a value in place of its formula, or NaN.
  Slot keeps_totals;
  Slot kept_totals;
  Slot histories;  ///< `history_width` for each of `Plan::past`.
  Slot triggers;   ///< Whether the condition of each event held at the last look.
  Slot watch_sign;
  Slot watch_total;
  Slot alarm;  ///< Something needs a closer look.

  // An adaptive step.
  Slot lenient;  ///< Compartments that start the step empty are left out of the error.
  Slot error;
  Slot stiffness;
  Slot lowest_inner;
  Slot ideal;     ///< The length that its error suggests,
  Slot proposal;  ///< and that for the next attempt, if this one is accepted.
  Slot nexts;
  Slot inners;

  // The step control's memory, which it shares with the kernel; see cruise.hpp.
  Slot mode;    ///< Plus one; 0 once the run has ended.
  Slot wanted;  ///< The length of the next step, if nothing is in its way.
  Slot attempt_end;
  Slot last_ideal;
  Slot after_rejection;
  Slot stop;
  Slot time_unit;
  Slot fuel;        ///< How many more attempts the kernel may handle.
  Slot handled;     ///< Whether it has the last one.
  Slot cruised;     ///< How many it has accepted,
  Slot retried;     ///< and rejected.
  Slot row_curves;  ///< The rows of a `LaneCurves`.

  Slot end;

  static constexpr Slot history_width = 8;
};

/// Something that a step needs from the past.
struct PastInput {
  Slot formula_slot;
  std::size_t series;               ///< In `Plan::remembered`.
  std::optional<std::size_t> flow;  ///< For arrivals; otherwise it is a lag.
  std::size_t delay;                ///< In the outputs of `Plan::delays`.
  bool is_tangent = false;
};

/// One scheme's step, compiled.
struct Stepper {
  const Scheme* scheme = nullptr;
  std::size_t degree = 1;  ///< Of the dense output that it stores.
  std::unique_ptr<Kernel> kernel;
  /// Of a large model's adaptive step: all but the verdict, which `kernel` then gives.
  std::unique_ptr<Kernel> slopes;
  struct Before {
    std::unique_ptr<Kernel> kernel;
    std::size_t rounds;
    Slot active;
  };
  std::vector<Before> passes;
  Tape stages;  ///< Of a fixed step: the time and state of each stage.
};

/// The schemes among which `auto` changes.
enum class Mode : std::uint8_t { Main, Stiff, Rescue };

struct EventTapes {
  Tape moment;  ///< The condition; or the first time, and the period if there is one.
  std::vector<Tape> actions;
  /// For each: whether it reads a parameter that is computed from others, or the mirror of one.
  std::vector<bool> reads_followers{};
};

class Plan {
 public:
  /// Throws InputError.
  Plan(Definition definition, Request asked);

  /// From the model's cache, if it has been asked for before.
  static std::shared_ptr<const Plan> of(const Model& model, const Request& request);

  /// All but the main one are built on first use. Null if the model is too large for it.
  const Stepper* stepper(Mode mode) const;

  const Scheme& scheme_of(Mode mode) const {
    return mode == Mode::Main ? scheme : *(mode == Mode::Stiff ? scheme.stiff : scheme.rescue);
  }

  /// Makes a kernel for frames of `lanes`, on the chosen engine.
  std::unique_ptr<Kernel> kernel(const Program& program) const;

  /// `stepper` adds to its graph while other threads run, so a run must read only the tapes and the
  /// rest of the model, never the graph.
  mutable Definition model;
  const Request request;
  const Scheme& scheme;
  const bool adaptive;
  const bool positive;  ///< The method guarantees it.
  double tol = 0;
  std::vector<Output> columns;
  std::vector<Measure> measures;
  Tangents tangents;
  Layout slots{};
  std::size_t lanes = 1;
  bool jit = false;
  std::vector<std::string> warnings;
  std::optional<Network> network;

  std::vector<std::size_t> remembered;  ///< States whose past is kept.
  std::vector<std::size_t> lag_series;  ///< For each lag of the model: its place among those.
  /// Those of the model, then as many for each of the tangents' directions that moves the states.
  std::vector<PastInput> past;
  std::size_t own_past = 0;
  std::vector<std::size_t> incidences;     ///< States of that kind.
  std::vector<bool> drainable;             ///< By state: it may empty in a finite time.
  std::optional<Definition> for_auto_phi;  ///< A copy that no builder touches.
  bool has_drains = false;
  bool has_triggers = false;
  bool has_stops = false;         ///< Events, jumps in time, or series.
  bool has_state_switch = false;  ///< A rate jumps with the state.
  bool is_plain = false;  ///< Nothing looks into an adaptive step but its rows and measures.
  bool is_large = false;  ///< Runs go one at a time, with vectors across their states.
  bool is_dense = true;   ///< Adaptive steps give the curve between their ends.
  bool cruises = false;   ///< The kernel takes routine adaptive steps by itself.
  bool lockstep = false;  ///< All lanes take the same fixed steps.

  std::unique_ptr<Kernel> start;  ///< Parameters and initial values, from the givens.
  std::unique_ptr<Kernel> check;  ///< Sets the alarm after fixed steps.

  Tape delays;      ///< Of each lag of the model, then of each delayed flow.
  Tape parameters;  ///< Anew, after an event has set some.
  Tape totals;      ///< For each population: whether it keeps its total, and the total.
  Tape rates;       ///< For each flow: its rate, the per-capita rate, and its surviving share.
  Tape derivative;  ///< For adaptive methods.
  Tape switches;    ///< Steps in time that are constant between the stops.
  Tape thresholds;  ///< The same of the state, for adaptive methods that are positive.
  /// For a drained compartment: what holds until it starts to fill again.
  std::vector<std::pair<std::size_t, Tape>> refills;
  Tape phi;
  std::vector<Slot> switch_parameters;
  std::vector<EventTapes> events;

 private:
  void add_tangents();
  void list_states();
  void list_past();
  void lay_out();
  void write_tapes();
  void write_start(bool with_totals);
  void choose_engine(std::size_t cost);

  mutable std::array<std::unique_ptr<Stepper>, 3> steppers_;
  mutable std::array<std::once_flag, 3> built_;
  mutable std::mutex building_;
};

}  // namespace epistep
