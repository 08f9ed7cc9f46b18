// Multistart optimisation: coarse local searches from many starts, of which the best is refined.
#pragma once

#include <cstdint>

#include "epistep/fit.hpp"
#include "inference/optimize/trust_region.hpp"

namespace epistep {

/// Starts are compared only within groups of so many, so a shard needs nothing from the rest.
constexpr std::size_t starts_in_a_group = 8;

struct Multistart {
  std::size_t starts = 32;  ///< Start 0 is the first guess.
  std::uint64_t seed = 0;
  std::size_t shard = 1;
  std::size_t shards = 1;
};
/// Calls `on_started` once the starts are chosen. Throws InputError for an invalid shard.
std::vector<LocalOptimum> search_from_starts(LogDensity& density, const Multistart& options,
                                             const std::function<void()>& on_started = {});

/// The point from which to `refine`. `found` is in the order of the starts.
Coordinates best_of(LogDensity& density, const std::vector<LocalOptimum>& found);

/// How many of the searches ended at the optimum, or as high.
std::size_t count_as_high(const std::vector<LocalOptimum>& found, const Evaluation& optimum);

// These two need the optimum's information.

/// How many ended at its place.
std::size_t count_at_optimum(const std::vector<LocalOptimum>& found, const Evaluation& optimum);

/// Up to two other modes that the searches found, and that are lower by less than `as_good`. By
/// default, a likelihood-ratio test would not reject them.
std::vector<Evaluation> rival_optima(LogDensity& density, std::vector<LocalOptimum> found,
                                     const Evaluation& optimum, double as_good = 1.92);

/// Throws InputError if there are too few or too many.
void check_starts(std::size_t count);

struct Optimum {
  Evaluation evaluation;
  bool converged = false;
};
/// The last, accurate search. Its result is not valid if the start is not.
Optimum refine(LogDensity& density, const Coordinates& start);

}  // namespace epistep
