// How much error an adaptive step may have in each state.
#pragma once

#include "simulation/plan.hpp"

namespace epistep {

/// For each state, one over the error that it may have.
Vector error_weights(const Plan& plan, System& system, const Step& step);

}  // namespace epistep
