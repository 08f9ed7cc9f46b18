// A formula multiplied out into terms.
#pragma once

#include <functional>
#include <map>
#include <vector>

#include "graph/expr.hpp"

namespace epistep {

/// A product: the power of each factor, which is negative below the line.
using Factors = std::map<NodeId, int>;
/// A sum: the number by which each product is multiplied.
using Terms = std::map<Factors, double>;

/// Adds `count` times the product, and drops a term that cancels to rounding.
void add_term(Terms& terms, const Factors& factors, double count);
Factors product_of(Factors a, const Factors& b);

/// A sum within a product stays one factor unless it `opens`, or if there would be too many terms.
Terms multiply_out(Expr formula, const std::function<bool(Expr)>& opens);

/// With numbers first, then what is fixed, and the positive terms before the negative.
Expr formula_of(Graph& graph, const Terms& terms);

}  // namespace epistep
