// The effective reproduction number, `Rt()`, as a formula of the present state and parameters.
#pragma once

#include "model/definition.hpp"

namespace epistep {

/// The formula, with that of Rt in place of its input. Throws InputError.
Expr with_reproduction(Definition& model, Expr formula);

}  // namespace epistep
