// Differential evolution MCMC (ter Braak 2006). Early in an outbreak the likelihood has a curved
// ridge, which a normal approximation would miss. With many unknowns it mixes slowly, so it takes
// turns with Crank-Nicolson proposals about that approximation (Cotter et al. 2013).
#pragma once

#include <functional>

#include "inference/log_density.hpp"
#include "stats/random.hpp"

namespace epistep {

struct Draws {
  std::vector<ParameterPoint> points;
  double rhat = 1;        ///< The largest of any coordinate (Gelman and Rubin 1992),
  std::size_t worst = 0;  ///< and which that is. Nuisance parameters come last.

  bool have_mixed() const { return rhat <= 1.25; }
};

/// About 2000 draws, with the nuisance parameters, from chains that start around the `mode`, which
/// needs its information. `on_round` gets the share of the work that is done, and may be empty.
Draws sample_by_differential_evolution(LogDensity& density, const Evaluation& mode,
                                       RandomEngine& random,
                                       const std::function<void(double share)>& on_round = {});

}  // namespace epistep
