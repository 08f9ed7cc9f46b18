// Two ways to turn the per-state expressions of an adaptive step into programs.
#pragma once

#include <memory>

#include "integrate/adaptive/integrator.hpp"

namespace epistep {

/// Vectors are as long as the system's `x`: an expression for each state, or one for them all.
class Assembly {
 public:
  Assembly() = default;
  Assembly(const Assembly&) = delete;
  Assembly& operator=(const Assembly&) = delete;
  virtual ~Assembly() = default;

  /// From a formula for each state, at the start of the step.
  virtual Vector per_state(const Vector& formulas) = 0;
  /// The sum, Lesser or Greater of all.
  virtual Expr fold(Op op, const Vector& values) = 0;
  /// To a row of slots.
  virtual void store(Slot first, const Vector& values) = 0;
  /// Over all stages: below 0 or NaN if a rate was not valid.
  virtual Expr least_rate_check(const Step& step) = 0;
  /// With the assignments to single slots, which may use the folds.
  virtual AttemptPrograms finish(std::vector<Assignment> assignments) = 0;
};

/// One program with every stage of every state written out, which suits small models and the JIT.
std::unique_ptr<Assembly> unrolled_assembly(System& system);

/// For an explicit scheme and a large model, on one lane. The equations are written once and run
/// for each stage, and all else is a loop over the states. Call it before the scheme's step.
std::unique_ptr<Assembly> staged_assembly(System& system, Engine engine);

/// The most slots that it takes.
std::size_t staged_slots(const Plan& plan);

/// Unless a Patankar weight `absorbs` it, a rate that is not finite shows in the error, and its
/// check is left out.
Expr least_of_rate_checks(const System& system, const Vector& rate_checks, bool absorbs);

}  // namespace epistep
