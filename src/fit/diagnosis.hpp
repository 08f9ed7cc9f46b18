// What a user should know before trusting a fit.
#pragma once

#include "fit/profile.hpp"

namespace epistep {

/// `profiles` may be null.
std::vector<std::string> diagnose(const Likelihood& likelihood, const Score& summit,
                                  const Profiles* profiles);

}  // namespace epistep
