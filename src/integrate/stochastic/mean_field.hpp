// The mean-field equations of a jump process, which large counts follow closely (Kurtz 1970).
// They tell how many events a run has ahead of it, long before it could take them.
#pragma once

#include <optional>

#include "integrate/run_state.hpp"
#include "integrate/stochastic/integrator.hpp"

namespace epistep {

struct Outlook {
  double events = 0;
  double time = 0;  ///< Up to which they are counted.
  /// Only the reactions change the state, and no count is so small that chance has a say.
  bool is_certain = true;
};

/// Counts up to `until`, a change of a trigger's condition or `most_events`, whichever is first.
/// Empty if that takes too long, as in a stiff model, or if it lacks a certainty that is asked for.
std::optional<Outlook> look_ahead(const StochasticIntegrator& integrator, const RunState& run,
                                  double until, double most_events, bool must_be_certain);

}  // namespace epistep
