// Keeps the dense output of an adaptive step non-negative, without touching its ends.
#pragma once

#include "simulation/plan.hpp"
#include "simulation/segment.hpp"

namespace epistep {

/// The straight line between two valid states is non-negative and keeps totals, so any mixture of
/// it with the dense output keeps totals too. This mixes in the least that leaves no coefficient
/// negative, the same for all states. It refuses if that would cost more than the tolerance.
bool keep_non_negative(const Plan& plan, Segment& step, bool lenient);

bool fills_empty_compartment(const Plan& plan, const Segment& step);

}  // namespace epistep
