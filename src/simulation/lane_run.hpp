// One run in one lane: all that happens between its steps, whichever loop takes them.
#pragma once

#include <optional>
#include <vector>

#include "simulation/agenda.hpp"
#include "simulation/extremes.hpp"
#include "simulation/faults.hpp"
#include "simulation/rows.hpp"
#include "simulation/switches.hpp"

namespace epistep {

class LaneRun {
 public:
  LaneRun(const Plan& plan, const Task& task, Lane lane, SwitchTimes& switches)
      : course(plan, task, lane), switches_(switches) {}

  /// After the plan's start kernel.
  void begin(bool check_clock);

  /// The next time on which a step must land.
  double stop() const { return stop_; }

  /// Takes the step, or as much of it as comes before a trigger. Returns whether it was whole.
  bool pass(Segment& segment, bool may_trigger);
  /// Takes the rows and measures from a step.
  void observe(const Segment& segment) {
    if (!course.plan.measures.empty() && course.plan.adaptive) observe_extremes(course, segment);
    if (rows.window.size > 0) rows.observe(course, segment);
  }
  /// Moves on to t, which the state has reached by steps that nobody needed to see.
  void reach(double t) {
    course.t = t;
    if (t >= stop_ - course.task.margin(t)) arrive();
  }
  /// Something has jumped or kinked now, and will echo after each delay.
  void add_echoes(int generation);

  /// Calls `work`, and ends the run if it fails.
  template <class Work>
  void guard(const Work& work) {
    try {
      work();
    } catch (const RunFailure& reason) {
      failure = reason;
      end();
    }
  }

  Course course;
  Rows rows;
  bool active = false;
  std::optional<RunFailure> failure;
  std::vector<double> measures;
  std::size_t steps = 0;
  std::size_t rejected_steps = 0;

 private:
  struct Echo {
    double time;
    int generation;
    friend auto operator<=>(const Echo&, const Echo&) = default;
  };

  void derive_phi(const Definition& model);
  double phi_ratio(bool check_clock);
  void arrive();
  void pass_breakpoints();
  void pass_switches();
  int pass_echoes();
  void end();

  SwitchTimes& switches_;
  Agenda agenda_;
  double stop_ = 0;
  double next_switch_ = never_again;
  double next_breakpoint_ = never_again;  ///< Of a series.
  std::vector<Echo> echoes_;              ///< A heap, with the earliest in front.
  bool has_started_ = false;
};

}  // namespace epistep
