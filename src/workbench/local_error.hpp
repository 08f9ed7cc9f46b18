// The order of a scheme, from the Taylor series in h of its step and of the exact solution.
#pragma once

#include "workbench/symbolic_step.hpp"

namespace epistep {

/// Series are compared this far, so an exact scheme has this order.
constexpr int highest_order = 10;

/// At that state, where rates are about `pace`. Empty if a series is not known.
std::optional<int> order_at(SymbolicStep& step, const std::vector<double>& state, double pace);

}  // namespace epistep
