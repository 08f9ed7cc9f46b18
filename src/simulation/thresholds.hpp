// Conditions on the state, followed along a step: those of triggers, and those within rates.
#pragma once

#include <optional>
#include <span>

#include "simulation/course.hpp"

namespace epistep {

/// The first time in [from, to], within the segment, at which an output of the tape leaves its
/// value in `values`, however briefly.
std::optional<double> first_departure(const Course& course, const Segment& segment,
                                      const Tape& conditions, std::span<const double> values,
                                      double from, double to);

/// The first time at which a rate changes its form, because the state passes a threshold in it.
std::optional<double> first_threshold(const Course& course, const Segment& segment);

}  // namespace epistep
