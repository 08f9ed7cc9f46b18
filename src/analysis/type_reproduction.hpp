// Reproduction numbers of a part of a model: of one strain, or of one kind of host.
#pragma once

#include "analysis/reproduction.hpp"

namespace epistep {

using NamedNumbers = std::vector<std::pair<std::string, double>>;

/// For each of several strains that is absent at the equilibrium x.
NamedNumbers invasion_numbers(const Field& field, const Infection& infection, const Point& x);

/// For each of several kinds of host: 1 - 1 / T, with T its type-reproduction number (Roberts and
/// Heesterbeek 2003).
NamedNumbers herd_immunity_by_host(const Field& field, const Infection& infection,
                                   const Invasion& invasion);

}  // namespace epistep
