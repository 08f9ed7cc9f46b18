// The step control that lives in the kernel. Nine adaptive steps in ten need no more than a look at
// their error, and the kernel takes those by itself, for all lanes at once. It leaves every other
// attempt as it is, for `StepControl` to judge.
#pragma once

#include "simulation/plan.hpp"

namespace epistep {

/// h times the fastest rate, beyond which stability rather than accuracy limits an explicit step.
constexpr double stiff_threshold = 2.5;

/// A step is stretched by up to this factor, to save a sliver of one before a stop.
constexpr double stretch = 1.1;

/// What an attempt has found.
struct Attempt {
  Mode mode;
  int error_order;
  Expr error;
  Expr stiffness;
  Expr lowest;  ///< Of all that must not be negative: states, dense output and rates.
  /// The Bernstein coefficients, from the state before the step to that after it.
  std::vector<Vector> curve{};
};

/// Adds the length of the next attempt and, if the plan cruises, all that takes a routine step.
void add_step_control(const Plan& plan, const Attempt& attempt,
                      std::vector<Assignment>& assignments);

}  // namespace epistep
