// Which compartments are infected, and which flows are new infections.
#pragma once

#include <vector>

#include "dynamics/field.hpp"

namespace epistep {

struct Infection {
  Members infected;
  std::vector<std::size_t> compartments;  ///< The same, as a list. Empty if there is no infection.
  Members is_new;                         ///< By flow.

  Members healthy() const;
  /// The initial state, with the infected and recovered moved back to the susceptible compartments
  /// that they came from.
  Point naive_state(const Field& field) const;
};

/// From the model's `infected` line, or else from the form of its flows. It does not depend on the
/// values of the parameters.
Infection find_infection(const Definition& model);

}  // namespace epistep
