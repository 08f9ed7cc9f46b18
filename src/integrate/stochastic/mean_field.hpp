// The mean-field equations of a jump process, which large counts follow closely (Kurtz 1970).
// They tell that a run grows without bound long before its events would.
#pragma once

#include <optional>

#include "integrate/run_state.hpp"
#include "integrate/stochastic/integrator.hpp"

namespace epistep {

/// When the rates will add up to `total`, if that is before `until` and chance has no say in it.
/// Nothing but the reactions may change the state until then.
std::optional<double> time_of_total_rate(const StochasticIntegrator& integrator,
                                         const RunState& run, double total, double until);

}  // namespace epistep
