// Step control in the kernel. Nine adaptive steps in ten need only their error compared with the
// tolerance, and the kernel judges those itself, in all lanes at once. It leaves every other
// attempt untouched, for `AdaptiveRun` to judge.
#pragma once

#include "integrate/adaptive/integrator.hpp"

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

/// Adds the length of the next attempt and, with `controls_in_kernel`, all that takes a routine
/// step.
void add_step_control(const AdaptiveIntegrator& integrator, Definition& model,
                      const Attempt& attempt, std::vector<Assignment>& assignments);

}  // namespace epistep
