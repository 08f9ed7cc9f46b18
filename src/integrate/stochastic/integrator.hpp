// The stochastic methods. `binomial` always runs in kernels. So does `gillespie` for a small model,
// with the direct method; any other takes its events one run at a time, in ExactRun.
#pragma once

#include <optional>

#include "engine/interpreter/instruction_set.hpp"
#include "integrate/integrator.hpp"
#include "integrate/stochastic/incremental_tape.hpp"
#include "integrate/stochastic/reactions.hpp"
#include "stats/draw_table.hpp"

namespace epistep {

struct StochasticSlots : SlotAllocator {
  explicit StochasticSlots(const Plan& plan, const JumpProcess& process);

  Slot run;     ///< Its number.
  Slot anchor;  ///< The time of the last jump, from which the next is reckoned.
  Slot steps;
  Slot hazard;  ///< The next jump comes when the integral of `total` reaches this.
  Slot total;   ///< Of all rates, or of their bounds if they change with time.
  Slot most_total;

  // A kernel goes on up to the horizon, and then waits and says why.
  Slot horizon;
  Slot next_time;   ///< Of the jump that it has not taken, or else minus infinity.
  Slot taken;       ///< Jumps in the last call. In its other rounds, the stream has gone too far.
  Slot is_valid;    ///< Whether the rates were.
  Slot conditions;  ///< Of each trigger,
  Slot seen;        ///< and as the run last saw it.

  Slot bounds;  ///< The least and the greatest of each term of `time_terms`, over the window.

  // For `binomial`.
  Slot origin;
  Slot index;  ///< Of the last point of the grid that it has passed.
  Slot step;
  Slot stop;
  Slot margin;
  Slot coarseness;  ///< The largest per-capita rate times the step, so far.
  Slot due;         ///< What the flows that do not vanish with their source should have moved,
  Slot missed;      ///< and by how much their means have fallen short.
  Slot departed;    ///< By each reaction with a delay, since the run last looked.

  Slot curve;  ///< For ExactRun with variables: three more coefficients of each state.
};

/// Assignments, and then draws that read them.
struct Stage {
  struct Draw {
    RandomDraws::Kind kind;
    Slot result;
    Slot a;
    Slot b;
    bool takes = false;  ///< The result is then subtracted from a.
  };

  std::vector<Assignment> assignments;
  std::vector<Draw> draws;
};

/// For every lane. The words of their streams are in the slots from `stream` on. A table needs
/// a `number`; see there.
void take_draw(const Stage::Draw& draw, const Frame& frame, Slot stream,
               const DrawTable* table = nullptr, std::uint64_t number = 0);

class StochasticIntegrator : public Integrator {
 public:
  StochasticIntegrator(const Definition& model, const Request& request);

  std::unique_ptr<Ensemble> ensemble(const Task& task) const override;
  double step_cost() const override { return stages.empty() ? 200 : 10; }

  std::size_t least_batch() const override {
    return std::min(backend.lanes, stages.empty() ? 1 : 4 * kernel_lanes);
  }

  const bool is_binomial;
  JumpProcess process;
  StochasticSlots slots;
  Tape rates;  ///< Of the reactions.

  /// For each reaction with a delay, that and its surviving share.
  std::vector<Tape> delays;
  Tape lag_delays;
  std::vector<std::vector<std::size_t>> lags_of;  ///< By state, if there are lags.
  bool rates_use_time = false;

  /// One round in kernels takes one jump or one step.
  std::vector<std::pair<std::unique_ptr<Kernel>, std::vector<Stage::Draw>>> stages;
  std::size_t kernel_lanes = 0;
  Tape time_terms;  ///< The largest parts of the rates that read time and no state.

  /// For ExactRun: the rates, then the conditions of triggers, the measures, and the derivatives of
  /// the variables.
  std::optional<IncrementalTape> watched;

 private:
  void write_delays();
  void compile(const std::vector<Stage>& round);
  void watch_formulas();
};

// In direct_method.cpp and binomial_step.cpp. They may take more slots.

/// Empty if the model needs ExactRun.
std::vector<Stage> direct_method(StochasticIntegrator& integrator);
std::vector<Stage> binomial_step(StochasticIntegrator& integrator);
/// For lanes that never wait: a step from `anchor` of the length `h`. It clears `is_valid` for good
/// in a lane whose rates are not.
std::vector<Stage> binomial_lockstep(StochasticIntegrator& integrator);

/// What both rounds share.
class RoundBuilder {
 public:
  explicit RoundBuilder(StochasticIntegrator& integrator);

  Expr input(Slot slot) const { return model.expr(model.graph.input(slot, on_state)); }
  /// With the time, as a formula may see it, and with the lags.
  Vector at(const Vector& formulas, Expr time) const;
  /// Keeps up the measures and conditions at the present state. Gives whether none has changed.
  Expr observe(std::vector<Assignment>& assignments) const;
  /// The assignments that add what each reaction has `fired`.
  void add_changes(const Vector& fired, std::vector<Assignment>& assignments) const;

  Plan& plan;
  Definition& model;
  StochasticSlots& slots;
  const JumpProcess& process;
};

}  // namespace epistep
