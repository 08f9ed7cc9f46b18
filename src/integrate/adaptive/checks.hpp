// Finds what has gone wrong in an adaptive run. `tol` is its tolerance.
#pragma once

#include <vector>

#include "integrate/run_errors.hpp"
#include "integrate/run_state.hpp"

namespace epistep {

/// Throws if a rate is invalid at the present state and the time t.
void check_rates(const RunState& run, double tol, double t);
/// The same, with what an attempted step has put into the empty compartments.
void check_rates_once_filled(const RunState& run, double tol, Lane attempt);
/// Throws, with the first time at which it is so, if a rate is invalid within a step.
void check_rates(const RunState& run, double tol, const DenseOutput& step);
/// Whether that is proved for the present parameters, whatever the compartments hold.
bool rates_cannot_be_negative(const RunState& run);
/// Throws for a run whose steps have become too short.
[[noreturn]] void fail_stalled(const RunState& run, const std::vector<double>& derivative);

}  // namespace epistep
