// What integrators share in building a scheme's step. `model` is the one whose graph takes the new
// expressions: the plan's own while that is being built, and later a copy.
#pragma once

#include "compile/plan.hpp"

namespace epistep {

/// An input for a slot that stays the same during a call of the kernel.
Expr setting(Definition& model, Slot slot);

/// The scheme may take slots from `first_free` on.
StepInputs step_inputs(const Plan& plan, Definition& model, const Scheme& scheme, Expr t,
                       Slot first_free);

/// Gives the tangents their next values and dense output. They play no part in the error.
void add_tangents(const Plan& plan, Definition& model, Step& step);

}  // namespace epistep
