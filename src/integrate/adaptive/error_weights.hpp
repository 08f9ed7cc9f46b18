// How much error an adaptive step may have in each state.
#pragma once

#include "integrate/adaptive/assembly.hpp"

namespace epistep {

/// For each state, one over the error that it may have.
Vector error_weights(const AdaptiveIntegrator& integrator, System& system, Assembly& assembly,
                     const Step& step, const Vector& newton_weights);

}  // namespace epistep
