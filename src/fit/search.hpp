// The global search: many starts, of which the best is taken to its end.
#pragma once

#include "fit/climber.hpp"

namespace epistep {

/// Start 0 is the first guess. Throws InputError for a shard that cannot be.
std::vector<LocalOptimum> search_from_starts(Likelihood& likelihood, std::size_t shard,
                                             std::size_t shards);

/// Where to go on from. `found` is in the order of the starts.
Coordinates best_of(Likelihood& likelihood, const std::vector<LocalOptimum>& found);

/// How many of the searches ended at the summit, or as high.
std::size_t count_arrivals(const std::vector<LocalOptimum>& found, const Score& summit);

struct Summit {
  Score score;
  bool converged = false;
};

/// Later runs may take only so many more steps than that at the summit. Throws ComputationError if
/// there is no likelihood at the start.
Summit polish(Likelihood& likelihood, const Coordinates& start);

}  // namespace epistep
