// Conditions on the state, followed along a step: those of triggers, and those within rates.
#pragma once

#include <optional>
#include <span>

#include "integrate/run_state.hpp"

namespace epistep {

/// The first time in [from, to], within the step, at which an output of the tape leaves its
/// value in `values`, however briefly.
std::optional<double> first_departure(const RunState& run, const DenseOutput& step,
                                      const Tape& conditions, std::span<const double> values,
                                      double from, double to);

}  // namespace epistep
