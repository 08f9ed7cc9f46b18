// The measures of a run, which are taken over its whole solution. They live in its slots, where
// the kernel of a fixed step keeps them up.
#pragma once

#include "integrate/run_state.hpp"

namespace epistep {

/// Takes account of the present state; with `first`, of that alone.
void observe_extremes(const RunState& run, bool first = false);

/// Takes account of an adaptive step, and finds the peaks within it as roots of the slope.
void observe_extremes(const RunState& run, const DenseOutput& step);

/// At the end of the run.
double measured(const RunState& run, std::size_t index);

}  // namespace epistep
