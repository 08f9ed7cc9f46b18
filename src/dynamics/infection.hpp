// Which compartments are infected, and which flows are new infections.
#pragma once

#include <vector>

#include "dynamics/field.hpp"

namespace epistep {

struct Infection {
  Members infected;
  std::vector<std::size_t> compartments;  ///< The same, as a list. Empty if there is no infection.
  Members is_new;                         ///< By flow.
  /// By flow: its source, or the variable that stands for the susceptibles of a new infection.
  std::vector<std::size_t> sources{};

  Members healthy() const;
  double prevalence(const Point& x) const;
  /// The initial state, with the infected and recovered moved back to the susceptible compartments
  /// that they came from.
  Point naive_state(const Field& field) const;
};

/// From the `named` compartments or the model's `infected` line, or else from the form of its
/// flows. It does not depend on the values of the parameters.
Infection find_infection(const Definition& model, const std::vector<std::string>& named = {});

/// Throws InputError for a function that needs one.
[[noreturn]] void fail_without_infection(std::string_view function, const Definition& model);

}  // namespace epistep
