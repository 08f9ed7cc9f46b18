// The figures of draws. Each shows the unknowns but for the knots of walks, or of many the first
// few.
#pragma once

#include "epistep/figure.hpp"
#include "epistep/sample.hpp"

namespace epistep {

/// Each posterior beside its prior, and then those of derived numbers.
Figure plot_marginals(const Model& model, const SampleResult& result);

/// The most strongly correlated pairs, with any draws after which a transition diverged.
Figure plot_pairs(const Model& model, const SampleResult& result);

/// Up to four chains for each unknown, the worst mixed first.
Figure plot_traces(const Model& model, const SampleResult& result);

/// The median and the 95 % interval at the knots of each walk.
Figure plot_walks(const Model& model, const SampleResult& result);

}  // namespace epistep
