// The names under which a model's formulas are printed.
#pragma once

#include "graph/printer.hpp"
#include "model/definition.hpp"

namespace epistep {

/// Of its inputs, and of each `let`.
NodeNames node_names(Definition& model);

/// "S -> I", "-> S" or "S ->".
std::string route_text(const Definition& model, const Flow& flow);

}  // namespace epistep
