// Expressions as text in the model language.
#pragma once

#include <string>
#include <unordered_map>

#include "graph/graph.hpp"

namespace epistep {

using NodeNames = std::unordered_map<NodeId, std::string>;

/// Named nodes, which must include the inputs, are printed by name. `as_term` puts brackets around
/// a sum, so that the text can follow a minus sign. `expand` ignores the name of the root itself.
std::string print_expression(const Graph& graph, NodeId root, const NodeNames& names,
                             bool as_term = false, bool expand = false);

}  // namespace epistep
