// The first cases as a multitype branching process (Allen and van den Driessche 2013).
#pragma once

#include "analysis/reproduction.hpp"

namespace epistep {

/// Whether each flow moves one individual at a time, at a rate with no noise.
bool has_single_jumps(const Model& model);

/// For a case in each infected compartment, the chance that its chain of infection dies out. Empty
/// if the linearised flows are no such process.
std::vector<std::pair<std::string, double>> extinction_chances(const Field& field,
                                                               const Infection& infection,
                                                               const Invasion& invasion);

}  // namespace epistep
