// The measures of a run, which are taken over its whole solution. They live in its slots, where
// the kernel of a fixed step keeps them up.
#pragma once

#include "simulation/course.hpp"

namespace epistep {

/// Takes account of the present state; with `first`, of that alone.
void observe_extremes(const Course& course, bool first = false);

/// Takes account of an adaptive step, and finds the peaks within it as roots of the slope.
void observe_extremes(const Course& course, const Segment& segment);

/// At the end of the run.
double measured(const Course& course, std::size_t index);

}  // namespace epistep
