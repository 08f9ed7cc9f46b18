// A table's column of times, on a model's axis.
#pragma once

#include <string>
#include <vector>

#include "model/definition.hpp"

namespace epistep {

/// Dates need the model's `start`. Numbers under a header such as `week` are in that unit, and a
/// note says so if it is not the model's.
std::vector<double> model_times(const Definition& model, const Data::Column& column,
                                std::vector<std::string>& notes);

/// Whether a header such as `week_start` says that its times begin an interval.
bool names_a_start(const std::string& header);

}  // namespace epistep
