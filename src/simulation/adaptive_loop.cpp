// Adaptive steps. Each round, a kernel attempts a step in every lane, each of its own length, and
// each lane's control then judges its attempt.
#include "simulation/block.hpp"
#include "simulation/step_control.hpp"

namespace epistep {
namespace {

class AdaptiveLoop : public TimeLoop {
 public:
  explicit AdaptiveLoop(Block& block) : block_(block) {
    controls_.reserve(block.runs.size());
    for (LaneRun& run : block.runs) controls_.emplace_back(run);
  }

  void run() override {
    for (std::size_t lane = 0; lane < controls_.size(); ++lane) {
      LaneRun& run = block_.runs[lane];
      if (run.active) run.guard([&] { controls_[lane].begin(); });
    }
    for (bool any = true; any; block_.tick(10)) {
      any = false;
      for (const Mode mode : {Mode::Main, Mode::Stiff, Mode::Rescue}) any |= attempt(mode);
    }
  }

 private:
  /// Returns whether any lane is in that mode.
  bool attempt(Mode mode) {
    waiting_.clear();
    for (std::size_t lane = 0; lane < controls_.size(); ++lane) {
      if (controls_[lane].mode() == mode && block_.runs[lane].active) waiting_.push_back(lane);
    }
    if (waiting_.empty()) return false;
    const Stepper& stepper = *block_.plan.stepper(mode);
    Runner& kernel = kernels_[static_cast<std::size_t>(mode)];
    if (!kernel) kernel = stepper.kernel->bind(block_.frame);
    kernel(1);
    for (const std::size_t lane : waiting_)
      block_.runs[lane].guard([&] { controls_[lane].judge(stepper); });
    return true;
  }

  Block& block_;
  std::vector<StepControl> controls_;
  std::vector<std::size_t> waiting_;
  std::array<Runner, 3> kernels_;
};

}  // namespace

std::unique_ptr<TimeLoop> adaptive_loop(Block& block) {
  return std::make_unique<AdaptiveLoop>(block);
}

}  // namespace epistep
