// The time loop of adaptive steps. In each round, the kernel of each scheme that is in use attempts
// a step in every lane, and the runs judge the attempts that the kernel has not.
#include "integrate/ensemble.hpp"
#include "integrate/adaptive/run.hpp"

namespace epistep {
namespace {

/// Each `Mode`, and then each with coupled weights.
constexpr std::size_t variants = 6;

class AdaptiveEnsemble final : public Ensemble {
 public:
  AdaptiveEnsemble(const AdaptiveIntegrator& integrator, const Task& of_task)
      : Ensemble(integrator, of_task),
        integrator_(integrator),
        slots_(integrator.slots),
        modes_(frame_.row(slots_.mode)),
        cursors_(lanes()) {
    make_runs<AdaptiveRun>(integrator);
  }

 private:
  AdaptiveRun& own(std::size_t lane) const { return static_cast<AdaptiveRun&>(*runs_[lane]); }

  void reset_slots() override { frame_.fill(slots_.time_unit, task.unit()); }

  void take_steps() override {
    in_mode_ = {};
    for (std::size_t lane = 0; lane < lanes(); ++lane) {
      cursors_[lane] = &runs_[lane]->rows.window;
      note_mode(lane);
    }
    for (bool any = true; any; count_steps(10)) {
      any = false;
      for (std::size_t index = 0; index < variants; ++index) any |= attempt(index);
    }
  }

  void note_mode(std::size_t lane) {
    const std::size_t index =
        static_cast<std::size_t>(own(lane).mode()) + (own(lane).is_coupled() ? 3 : 0);
    const bool is_running = own(lane).is_running();
    modes_[lane] = is_running ? static_cast<double>(1 + index) : 0;
    if (is_running) ++in_mode_[index];
  }

  /// Returns whether any lane is in that mode.
  bool attempt(std::size_t index) {
    const auto mode = static_cast<Mode>(index % 3);
    if (in_mode_[index] == 0) return false;
    const Stepper& stepper = *integrator_.stepper(mode, index >= 3);
    if (!kernels_[index]) {
      kernels_[index] = stepper.kernel->bind(frame_);
      if (stepper.slopes) slopes_[index] = stepper.slopes->bind(frame_);
    }
    if (stepper.slopes) slopes_[index](1);
    kernels_[index](1);
    const bool in_kernel = integrator_.settings.controls_in_kernel && mode != Mode::Rescue;
    if (in_kernel && !plan.columns.empty()) {
      instruction_set().sample_lanes(
          {frame_.row(slots_.row_curves), lanes(), stepper.degree, plan.columns.size()},
          cursors_.data());
    }
    const double* const handled = frame_.row(slots_.handled);
    const auto code = static_cast<double>(1 + index);
    for (std::size_t lane = 0, count = size(); lane < count; ++lane) {
      if ((in_kernel && handled[lane] > 0) || modes_[lane] != code) continue;
      AdaptiveRun& each = own(lane);
      each.guard([&] { each.judge(stepper); });
      --in_mode_[index];
      note_mode(lane);
    }
    return true;
  }

  const AdaptiveIntegrator& integrator_;
  const AdaptiveSlots& slots_;
  double* modes_;
  std::vector<RowCursor*> cursors_;
  std::array<std::size_t, variants> in_mode_{};
  std::array<Runner, variants> kernels_;
  std::array<Runner, variants> slopes_;
};

}  // namespace

std::unique_ptr<Ensemble> AdaptiveIntegrator::ensemble(const Task& task) const {
  return std::make_unique<AdaptiveEnsemble>(*this, task);
}

}  // namespace epistep
