// Chooses the length and the scheme of each adaptive step of one run, and judges the result.
// In a sweep the kernel may handle the routine attempts itself; see cruise.hpp.
#pragma once

#include <optional>
#include <vector>

#include "simulation/lane_run.hpp"

namespace epistep {

class StepControl {
 public:
  explicit StepControl(LaneRun& run)
      : run_(run),
        course_(run.course),
        plan_(course_.plan),
        lane_(course_.lane),
        wanted_(lane_[plan_.slots.wanted]),
        end_(lane_[plan_.slots.attempt_end]),
        after_rejection_(lane_[plan_.slots.after_rejection]) {}

  /// Each of these ends by setting up the next attempt.
  void begin();
  void judge(const Stepper& stepper);

  Mode mode() const { return now_.mode; }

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
    int evidence = 0;       ///< For changing between the main and the stiff scheme.
    int patience = 6;       ///< How much of that it takes.
    double checked_at = 0;  ///< The time at the last check of progress.

    bool rescue_is_no_use = false;
    std::optional<bool> rates_are_safe;
    std::size_t attempts = 0;
  };

  void prepare();
  Segment segment(std::size_t degree) const;
  bool aim_at_threshold(const Segment& step);
  void catch_up();
  bool suspects_rates();
  void accept(Segment& step);
  void reject(double factor);
  void reject_negative();
  bool land();
  void watch_stiffness();
  bool call_rescue();
  void watch_progress();
  void change_to(Mode mode);
  std::vector<double> derivative(double horizon);
  double brief() const;
  [[noreturn]] void stall();

  LaneRun& run_;
  Course& course_;
  const Plan& plan_;
  Lane lane_;
  double& wanted_;
  double& end_;
  double& after_rejection_;
  Memory now_;
};

}  // namespace epistep
