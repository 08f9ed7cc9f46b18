// Differential evolution MCMC (ter Braak 2006). Early in an outbreak the likelihood has a curved
// ridge, which a normal approximation would miss.
#pragma once

#include <functional>

#include "inference/log_density.hpp"
#include "stats/random.hpp"

namespace epistep {

/// About 2000 draws, with the nuisance parameters, from chains that start around the `mode`, which
/// needs its information. `on_round` gets the share of the work that is done, and may be empty.
std::vector<ParameterPoint> sample_by_differential_evolution(
    LogDensity& density, const Evaluation& mode, RandomEngine& random,
    const std::function<void(double share)>& on_round = {});

}  // namespace epistep
