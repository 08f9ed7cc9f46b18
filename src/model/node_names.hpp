// The names under which a model's formulas are printed.
#pragma once

#include "graph/printer.hpp"
#include "model/definition.hpp"

namespace epistep {

/// Of its inputs, and of each `let`.
NodeNames node_names(Definition& model);
/// Adds `weekday()`, and each choice among strata by a computed subscript, such as `beta[now]`.
void name_choices(const Definition& model, NodeNames& names);

/// "S -> I", "-> S" or "S ->".
std::string route_text(const Definition& model, const Flow& flow);

}  // namespace epistep
