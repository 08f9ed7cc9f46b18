// What a user should know before trusting a fit.
#pragma once

#include "inference/likelihood.hpp"
#include "inference/mcmc/differential_evolution.hpp"
#include "inference/optimize/profile.hpp"

namespace epistep {

/// `profiles` may be null.
std::vector<std::string> diagnose(const Likelihood& likelihood, const Evaluation& optimum,
                                  const Profiles* profiles);

/// Why bands from these draws cannot be trusted; empty if nothing shows that.
std::string doubt_of_bands(const Likelihood& likelihood, const Evaluation& optimum,
                           const Profiles* profiles, const Draws& draws);

}  // namespace epistep
