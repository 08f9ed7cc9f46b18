// Fixed steps. The kernel takes many in one call, and tracks only the smallest state and rate. If
// either is negative or NaN, the steps are repeated in smaller batches to find the one at fault.
#pragma once

#include <optional>

#include "integrate/integrator.hpp"

namespace epistep {

/// How far a total may drift before it counts as lost.
constexpr double total_tolerance = 1e-9;

struct FixedSlots : SlotAllocator {
  explicit FixedSlots(const Plan& plan);

  /// The slots that a step changes: the states with the measures, and the first four below.
  struct Range {
    Slot first;
    Slot count;
    Slot saved;  ///< Where their values before the present batch of steps are kept.
  };
  /// The slot that holds the value before the present batch of steps.
  Slot saved(Slot slot) const;

  Slot count;       ///< The time is origin + count * h.
  Slot least_rate;  ///< The least of the network's rate checks so far.
  Slot lowest;      ///< The least compartment so far.
  Slot drift;       ///< The largest relative change of a total so far.
  Slot origin;
  Slot auto_rate;    ///< The Q of `--phi auto`.
  Slot watch_sign;   ///< 0 once the run has warned of a negative compartment,
  Slot watch_total;  ///< or of a lost total.
  Slot needs_check;  ///< A batch has had an invalid value, or changed the condition of a trigger.
  Slot inners;       ///< The inner coefficients of the dense output.
  std::array<Range, 2> changing;
};

class FixedIntegrator : public Integrator {
 public:
  FixedIntegrator(const Definition& model, Request request);

  std::unique_ptr<Ensemble> ensemble(const Task& task) const override;
  double step_cost() const override { return lockstep ? 1 : 100; }

  /// A kernel that runs before the step itself; see `Pass`.
  struct PassKernel {
    std::unique_ptr<Kernel> kernel;
    std::size_t rounds;
    Slot active;
  };

  FixedSlots slots;
  bool lockstep = false;                   ///< All lanes take the same steps.
  std::optional<Definition> for_auto_phi;  ///< The model without the outputs' counters.
  std::vector<PassKernel> passes;
  std::unique_ptr<Kernel> step;
  std::unique_ptr<Kernel> check;  ///< Sets `needs_check`.
  std::size_t degree = 1;         ///< Of the dense output that the step stores.
  Tape stages;                    ///< The time and state of each stage of the step.
  Tape phi;
};

struct FixedPrograms {
  Program step;  ///< Advances the states in place, and keeps up the measures and the least values.
  Program check;
  std::vector<Pass> passes;
  std::size_t degree;
  Slot slots_end;
  Tape stages;
  Tape phi;
};
FixedPrograms fixed_programs(Plan& plan, const FixedSlots& slots, bool lockstep);

}  // namespace epistep
