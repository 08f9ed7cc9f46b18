// The measures of a run, which are taken over its whole solution. They live in its slots, where
// the kernel of a fixed step keeps them up.
#pragma once

#include "integrate/run_state.hpp"

namespace epistep {

/// Takes account of the present state; with `first`, of that alone.
void observe_extremes(const RunState& run, bool first = false);

/// The same for one measure, whose present value is known.
void observe_extreme(const RunState& run, std::size_t index, double value);

/// Takes account of an adaptive step, and finds the peaks within it as roots of the slope.
void observe_extremes(const RunState& run, const DenseOutput& step);

/// Sets the time of each `at`. Throws RunFailure for one outside the run.
void schedule_measures(const RunState& run);
/// The first of those times that has not been passed.
double next_measure_time(const RunState& run);
/// Takes those that are due from the start of the step to just short of its end, as rows are.
void observe_due_measures(const RunState& run, const DenseOutput& step);

/// At the end of the run.
double measured(const RunState& run, std::size_t index);

}  // namespace epistep
