// Profile-likelihood intervals of a stochastic model. Each point is maximised by iterated filtering
// on a plane, and then evaluated by fresh filters.
#pragma once

#include "inference/filter/filter_search.hpp"
#include "inference/optimize/noisy_profile.hpp"

namespace epistep {

struct ProfiledQuantity {
  /// Of the prior's coordinates, on a scale on which it is about linear in them.
  PointFunction function;
  std::optional<std::size_t> coordinate{};  ///< If it is just that.
};

/// For each quantity, with positions as the function's change from the optimum. There is none for
/// one that no unknown moves. They take up that share of the progress.
std::vector<std::optional<SmoothedProfile>> profile_by_filters(
    FilterLikelihood& likelihood, const JointPrior& prior, const FilterSearch::Finalist& optimum,
    const std::vector<ProfiledQuantity>& quantities, double share_of_progress);

}  // namespace epistep
