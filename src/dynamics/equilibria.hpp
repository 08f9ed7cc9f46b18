// The numerical search for a field's equilibria, within its conserved totals.
#pragma once

#include <optional>
#include <vector>

#include "dynamics/infection.hpp"

namespace epistep {

/// Where the field leads from a state while the `held` compartments stay empty, if it comes to
/// rest.
std::optional<Point> come_to_rest(const Field& field, Point x, const Members& held);

/// Whether the infected compartments stay empty once they are.
bool stays_disease_free(const Field& field, const Infection& infection);

/// The rest of a population that has never met the infection.
std::optional<Point> disease_free_equilibrium(const Field& field, const Infection& infection);

/// The state with nobody in it, if all births need parents.
std::optional<Point> extinction(const Field& field);

/// Those in which somebody is infected, the fewest first. In a model with no infection, all.
std::vector<Point> other_equilibria(const Field& field, const Infection& infection,
                                    const std::optional<Point>& disease_free);

}  // namespace epistep
