// Whether a model's contact matrices agree with its population.
#pragma once

#include <string>
#include <vector>

#include "model/definition.hpp"

namespace epistep {

/// One for each matrix that is far from reciprocal, or looks transposed. `values` holds every slot.
std::vector<std::string> contact_warnings(const Definition& model,
                                          const std::vector<double>& values);

}  // namespace epistep
