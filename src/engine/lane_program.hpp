// Programs whose special functions are written out as plain vector arithmetic.
#pragma once

#include "engine/program.hpp"

namespace epistep {

Expr plain_exp(Expr x);
/// It is minus infinity unless x is positive.
Expr plain_log(Expr x);

/// For one round in each call.
/// The engines take LogGamma, Digamma and LogPhi lane by lane, so those are always written out.
/// Compiled code must also save its registers for each call, so `for_jit` does the same for exp and
/// log.
Program lane_program(std::vector<Assignment> assignments, bool for_jit = false);

}  // namespace epistep
