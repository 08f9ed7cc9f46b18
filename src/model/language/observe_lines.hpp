// What a model's `observe` lines, or the shorthand `--observe`, say of the data.
#pragma once

#include "model/definition.hpp"

namespace epistep {

// Both add to the model's `observations`, with the states that those need. They throw InputError.

void resolve_observe_lines(Definition& model);
void resolve_shorthand(Definition& model, const std::string& column, const std::string& expression,
                       const Distribution& noise);

/// Finds the faults of the lines on a copy, and notes in the model what they read.
void check_observe_lines(Definition& model);

}  // namespace epistep
