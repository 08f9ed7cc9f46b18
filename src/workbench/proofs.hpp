// Proofs about a step, by algebra at the model's parameters. Each is false if it finds none.
#pragma once

#include "workbench/symbolic_step.hpp"

namespace epistep {

/// The model's derivatives, with what a delayed flow brings as a lag of its rate.
Vector derivatives_with_lags(Definition& model);

/// Of a user's own scheme: its local error vanishes as h^2.
bool proves_consistent(SymbolicStep& step);
/// Each next compartment is a ratio of polynomials whose coefficients have one sign.
/// It may rest on the totals only if the scheme keeps them.
bool proves_positive(SymbolicStep& step, bool on_totals);
bool proves_conservative(SymbolicStep& step);
/// Of a user's own scheme: at a fixed point, each of its equations is a multiple of a derivative.
bool proves_equilibria_kept(SymbolicStep& step);

}  // namespace epistep
