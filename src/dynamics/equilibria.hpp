// The numerical search for a field's equilibria, within its conserved totals.
#pragma once

#include <optional>
#include <vector>

#include "dynamics/infection.hpp"

namespace epistep {

/// The steady state that is reached from x while the `held` compartments stay empty, if any.
std::optional<Point> come_to_rest(const Field& field, Point x, const Members& held);

/// Whether the infected compartments stay empty once they are.
bool stays_disease_free(const Field& field, const Infection& infection);

/// The steady state of a population that has never been infected.
std::optional<Point> disease_free_equilibrium(const Field& field, const Infection& infection);

/// The equilibrium with every state at 0, if there are births and they vanish there.
std::optional<Point> extinction(const Field& field);

/// To six digits.
bool is_same_equilibrium(const Field& field, const Point& a, const Point& b);

/// The endemic equilibria, by increasing prevalence. In a model with no infection, all equilibria.
/// None are sought in a large field.
std::vector<Point> other_equilibria(const Field& field, const Infection& infection,
                                    const std::optional<Point>& disease_free);

}  // namespace epistep
