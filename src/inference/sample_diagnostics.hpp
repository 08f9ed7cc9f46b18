// What a user should know before trusting draws.
#pragma once

#include "inference/draws.hpp"

namespace epistep {

/// Each reason why the draws may not be the posterior's, with its remedy.
std::vector<std::string> doubts_of_sample(const SampleResult& result, const Draws& draws,
                                          const std::vector<ChainGroup>& groups);

/// Likewise for the bands of a fit, which need less precision. Empty if there is none.
std::string doubt_of_bands(const std::vector<Marginal>& marginals, const Draws& draws,
                           const std::vector<ChainGroup>& groups);

/// Why the chains were slow, if they could not use the adjoint.
std::string gradient_note(const std::vector<ChainGroup>& groups);

/// What the estimates and intervals of a fit are, if draws gave them.
std::string posterior_note(bool has_priors);

}  // namespace epistep
