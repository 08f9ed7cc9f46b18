// What a user should know before trusting a fit.
#pragma once

#include "inference/likelihood.hpp"
#include "inference/optimize/profile.hpp"

namespace epistep {

/// `profiles` may be null.
std::vector<std::string> diagnose(const Likelihood& likelihood, const Evaluation& optimum,
                                  const Profiles* profiles);

}  // namespace epistep
