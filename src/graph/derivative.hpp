// Exact derivatives, as further expressions on the same graph.
#pragma once

#include <functional>
#include <vector>

#include "graph/expr.hpp"

namespace epistep {

/// Forward mode: the derivative of each output in the direction given by `seed(input)`.
Vector differentiate(const Vector& outputs, const std::function<Expr(Expr)>& seed);

/// The partial derivative by one input.
Expr differentiate(Expr output, Slot input);

/// The slope of a / b is guarded against b = 0, which algebra and print have no use for.
Vector without_guards(Vector slopes);

struct Partial {
  Slot input;
  Expr value;
  NodeId node;  ///< The input, or else an intermediate, which has no slot.
};

/// The partial derivatives that are not identically zero, by the inputs that depend `on` the given
/// things. One backward pass finds them all. A node below the output that `is_intermediate` counts
/// as an input.
std::vector<Partial> gradient(Expr output, unsigned on,
                              const std::function<bool(NodeId)>& is_intermediate = {});

}  // namespace epistep
