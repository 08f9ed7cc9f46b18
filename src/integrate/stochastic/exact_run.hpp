// Gillespie's direct method for any model, one run at a time. A jump costs what depends on it.
// Rates that change with time or with a variable are thinned, and it takes the same random numbers
// in the same order as the kernel does.
#pragma once

#include "integrate/stochastic/run.hpp"

namespace epistep {

class ExactRun final : public StochasticRun {
 public:
  ExactRun(const StochasticIntegrator& integrator, const Task& of_task, LanePlace place);

  std::unique_ptr<LaneRun> clone() const override { return std::make_unique<ExactRun>(*this); }

  /// Goes on to the next jump, or to whatever comes before that.
  void advance();

 private:
  double on_begin() override;
  void on_discontinuity() override;

  void renew_bounds();
  /// The variables' next step, by Bogacki and Shampine's pair, whose cubic is the dense output.
  void step_variables();
  /// Widens the ranges of time and the variables, if their step leaves them.
  void cover_step();
  DenseOutput segment(double to);
  /// After a trigger has cut the variables' step that began at `from`: goes on with the rest of it.
  void resume_variables(double from);
  void jump();
  void set_input(Slot slot);
  /// Takes in the changed outputs. Returns whether a trigger is among them.
  bool update();

  IncrementalValues values_;
  SumTree bounds_;
  bool has_variables_;
  bool has_moving_outputs_ = false;  ///< A trigger or a measure changes between jumps.
  bool is_stale_ = true;
  bool has_invalid_rate_ = false;
  bool is_resumed_ = false;
  double variables_step_ = 0;
  std::vector<Polynomial> curves_;  ///< Of the variables, over their whole step.
  /// Of each variable, and then of time, as the bounds have them. They are wider than a step needs,
  /// by a share `slack_`, so that few steps change any bound.
  std::vector<Interval> ranges_;
  double slack_ = 0;
  std::vector<double> sizes_;  ///< The largest that each variable has been.
};

}  // namespace epistep
