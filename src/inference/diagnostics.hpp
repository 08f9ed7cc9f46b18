// What a user should know before trusting a fit.
#pragma once

#include "inference/draws.hpp"
#include "inference/likelihood.hpp"
#include "inference/optimize/profile.hpp"

namespace epistep {

/// `profiles` may be null.
std::vector<std::string> diagnose(const Likelihood& likelihood, const Evaluation& optimum,
                                  const Profiles* profiles);

/// Those of the warnings that concern the series, which need no information.
std::vector<std::string> diagnose_series(const Likelihood& likelihood, const Evaluation& at);

/// Chains that are all stuck in one place agree. This names an unknown of which they span far less
/// than its interval, or without `profiles`, than its standard error. Empty if there is none.
std::string hardly_explored(const Likelihood& likelihood, const Evaluation& optimum,
                            const Profiles* profiles, const std::vector<Marginal>& marginals);

}  // namespace epistep
