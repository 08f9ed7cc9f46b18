// The most that per-capita rates can be under mass action: their value with each whole population
// in one compartment. The positivity bound (61) of Anguelov et al. needs it.
#pragma once

#include "schemes/system.hpp"

namespace epistep {

/// Tries each compartment that a formula reads.
Vector largest_rates(System& system, const Vector& formulas);

/// No less than that under mass action, at a cost in proportion to the model. It takes the largest
/// value of each sum over strata by itself.
Vector bound_largest_rates(System& system, const Vector& formulas);

}  // namespace epistep
