// Keeps the dense output of an adaptive step non-negative, without touching its ends.
#pragma once

#include "compile/plan.hpp"
#include "integrate/dense_output.hpp"

namespace epistep {

/// The straight line between two valid states is non-negative and keeps totals, so any mixture of
/// it with the dense output keeps totals too. This mixes in the least that leaves no coefficient
/// negative, the same for all states. It refuses if that would cost more than the tolerance.
bool keep_non_negative(const Plan& plan, DenseOutput& step, double tol, bool lenient);

/// `AdaptiveSlots::lowest` and `lowest_inner`, for a step that has been cut.
std::pair<double, double> least_values(const Plan& plan, const DenseOutput& step);

bool fills_empty_compartment(const Plan& plan, const DenseOutput& step);

}  // namespace epistep
