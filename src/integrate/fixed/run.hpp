// One run under fixed steps. They lie on a grid, but for one that is cut to land on a stop.
#pragma once

#include "integrate/fixed/integrator.hpp"
#include "integrate/lane_run.hpp"

namespace epistep {

class FixedRun final : public LaneRun {
 public:
  /// Where the run stands on the grid.
  struct Clock {
    std::size_t index = 0;  ///< Of the last point that it has passed.
    bool on_grid = true;
    double end = 0;  ///< Of the next step.
    bool ends_on_grid = true;
  };

  FixedRun(const FixedIntegrator& integrator, const Task& of_task, LanePlace place)
      : LaneRun(integrator.plan, of_task, place),
        integrator_(integrator),
        slots_(integrator.slots) {}

  std::unique_ptr<LaneRun> clone() const override { return std::make_unique<FixedRun>(*this); }

  /// Sets up the next step. Returns how many steps lie before the next row or stop, at least one.
  std::size_t prepare();
  /// After the kernel has taken that many steps. If several, none of them needs a check.
  void advance(std::size_t count);

  Clock clock;

 private:
  double on_begin() override;
  void on_end() override;

  void derive_phi(const Definition& model);
  /// Returns whether the whole step was taken, and not cut at a trigger.
  bool take(DenseOutput& step, bool may_trigger);

  const FixedIntegrator& integrator_;
  const FixedSlots& slots_;
};

/// After a single step that set `needs_check`: throws for an invalid rate or a state that is not
/// finite, and warns of a negative compartment or a lost total.
void check_step(RunState& run, const FixedIntegrator& integrator, const DenseOutput& step);

}  // namespace epistep
