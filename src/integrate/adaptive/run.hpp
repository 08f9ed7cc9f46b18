// One run under adaptive steps: the step control, which judges each attempt and chooses the length
// and the scheme of the next. In a sweep the kernel judges the routine ones; see
// kernel_control.hpp.
#pragma once

#include <optional>
#include <vector>

#include "integrate/adaptive/switch_modes.hpp"
#include "integrate/lane_run.hpp"

namespace epistep {

class AdaptiveRun final : public LaneRun {
 public:
  AdaptiveRun(const AdaptiveIntegrator& integrator, const Task& of_task, LanePlace place)
      : LaneRun(integrator.plan, of_task, place),
        integrator_(integrator),
        slots_(integrator.slots),
        settings_(integrator.settings),
        switches_(integrator) {}

  std::unique_ptr<LaneRun> clone() const override { return std::make_unique<AdaptiveRun>(*this); }

  /// Accepts or rejects the attempt that the kernel has made, and sets up the next.
  void judge(const Stepper& stepper);
  Mode mode() const { return now_.mode; }
  bool is_coupled() const { return switches_.is_coupled(); }

 private:
  /// What starts afresh with each run.
  struct Memory {
    Mode mode = Mode::Main;
    Mode regular = Mode::Main;       ///< To return to after a rescue.
    double threshold = never_again;  ///< The attempt ends here at the latest.
    int negatives = 0;               ///< Attempts in a row that were accurate but negative.
    double troubled_at = 0;          ///< The length at which the present spell of rejections began.
    bool lenient = false;
    int forced = 0;         ///< Steps to take whatever their error.
    int at_limit = 0;       ///< Steps in a row that were as short as time can resolve.
    double sliding = 0;     ///< The least step, once the run has been caught on a threshold.
    int votes = 0;          ///< For changing between the main and the stiff scheme.
    int votes_needed = 6;   ///< How much of that it takes.
    double doubled_at = 0;  ///< The time elapsed when the attempts last reached a power of two.
    double misfit = 0;      ///< Of the delays in the last attempt, if that was rejected for it.
    double checked_at = 0;  ///< The time at the last check of progress.

    bool must_choose_modes = true;
    std::optional<bool> rates_are_safe;
    std::size_t attempts = 0;
    bool has_first_step = false;
  };
  /// The time at which a discontinuity comes back through a delay, for the `generation`th time.
  struct Propagated {
    double time;
    int generation;
    friend auto operator<=>(const Propagated&, const Propagated&) = default;
  };

  double on_begin() override;
  void on_resume() override;
  void on_discontinuity() override { propagate(0); }
  double pass_own_stops() override;
  void propagate(int generation);
  void take(DenseOutput& step);
  void choose_first_step();
  bool retries_delays(const DenseOutput& step);
  void judge_accurate(DenseOutput& step);

  void prepare();
  DenseOutput attempt(std::size_t degree) const;
  bool aim_at(const DenseOutput& step, std::optional<double> crossing);
  std::optional<double> first_unswitched(const DenseOutput& step) const;
  void catch_up();
  bool suspects_rates();
  void accept(DenseOutput& step, double h);
  void reject(double factor);
  void reject_negative();

  void watch_stiffness();

  void watch_progress();
  void change_to(Mode mode);
  std::vector<double> derivative() const;
  double moment() const { return moment_at(*this); }
  bool has_switches() const { return integrator_.switching.size() > 0; }
  [[noreturn]] void stall();

  // These three are in slots, as the kernel's step control uses them too.
  double& wanted() const { return lane[slots_.wanted]; }
  double& attempt_end() const { return lane[slots_.attempt_end]; }
  double& after_rejection() const { return lane[slots_.after_rejection]; }

  const AdaptiveIntegrator& integrator_;
  const AdaptiveSlots& slots_;
  const AdaptiveSettings& settings_;
  SwitchModes switches_;
  std::vector<Propagated> propagated_;  ///< A heap, with the earliest in front.
  Memory now_;
};

}  // namespace epistep
