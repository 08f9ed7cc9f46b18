// Adaptive steps. Each round, a kernel attempts a step in every lane, each of its own length. It
// takes the routine ones itself, and each lane's control judges the rest.
#include "simulation/block.hpp"
#include "simulation/step_control.hpp"

namespace epistep {
namespace {

class AdaptiveLoop : public TimeLoop {
 public:
  explicit AdaptiveLoop(Block& block)
      : block_(block), plan_(block.plan), modes_(block.frame.row(plan_.slots.mode)) {
    controls_.reserve(block.runs.size());
    for (LaneRun& run : block.runs) {
      controls_.emplace_back(run);
      cursors_.push_back(&run.rows.window);
    }
  }

  bool run(bool /*escorted*/) override {
    in_mode_ = {};
    for (std::size_t lane = 0; lane < controls_.size(); ++lane) {
      LaneRun& run = block_.runs[lane];
      if (run.active) run.guard([&] { controls_[lane].begin(); });
      enlist(lane);
    }
    for (bool any = true; any; block_.tick(10)) {
      any = false;
      for (const Mode mode : {Mode::Main, Mode::Stiff, Mode::Rescue}) any |= attempt(mode);
    }
    return true;
  }

 private:
  void enlist(std::size_t lane) {
    const auto index = static_cast<std::size_t>(controls_[lane].mode());
    const bool active = block_.runs[lane].active;
    modes_[lane] = active ? static_cast<double>(1 + index) : 0;
    if (active) ++in_mode_[index];
  }

  /// Returns whether any lane is in that mode.
  bool attempt(Mode mode) {
    const auto index = static_cast<std::size_t>(mode);
    if (in_mode_[index] == 0) return false;
    const Stepper& stepper = *plan_.stepper(mode);
    if (!kernels_[index]) {
      kernels_[index] = stepper.kernel->bind(block_.frame);
      if (stepper.slopes) slopes_ = stepper.slopes->bind(block_.frame);
    }
    if (stepper.slopes) slopes_(1);
    kernels_[index](1);
    const bool cruises = plan_.cruises && mode != Mode::Rescue;
    if (cruises && !plan_.columns.empty()) {
      instruction_set().sample_lanes({block_.frame.row(plan_.slots.row_curves), plan_.lanes,
                                      stepper.degree, plan_.columns.size()},
                                     cursors_.data());
    }
    const double* const handled = block_.frame.row(plan_.slots.handled);
    const auto code = static_cast<double>(1 + index);
    for (std::size_t lane = 0, lanes = plan_.lanes; lane < lanes; ++lane) {
      if ((cruises && handled[lane] > 0) || modes_[lane] != code) continue;
      block_.runs[lane].guard([&] { controls_[lane].judge(stepper); });
      --in_mode_[index];
      enlist(lane);
    }
    return true;
  }

  Block& block_;
  const Plan& plan_;
  double* modes_;
  std::vector<StepControl> controls_;
  std::vector<RowCursor*> cursors_;
  std::array<std::size_t, 3> in_mode_{};
  std::array<Runner, 3> kernels_;
  Runner slopes_;
};

}  // namespace

std::unique_ptr<TimeLoop> adaptive_loop(Block& block) {
  return std::make_unique<AdaptiveLoop>(block);
}

}  // namespace epistep
