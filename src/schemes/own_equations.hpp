// The `scheme:` lines of a model, solved for the next state.
#pragma once

#include "model/definition.hpp"

namespace epistep {

/// Its formulas read the model's inputs and those of `Definition::scheme_input`.
struct OwnEquations {
  /// Throws InputError unless each state under a `next` has an equation of its own.
  explicit OwnEquations(Definition& model);

  std::vector<std::size_t> unknowns;  ///< States, in declared order.
  Vector residuals;                   ///< The equation that is solved for each.
  bool is_linear = true;
  /// The solution if they are linear, and else a step of Newton's method from the `next` state.
  Vector solution;
  /// Whether some equations need each other's results, so that a pivot may be 0 by chance.
  bool is_coupled = false;
  /// For runs: `solution` with such pivots shifted, and a step of Newton's method likewise.
  Vector first_solution;
  Vector refinement;
};

}  // namespace epistep
