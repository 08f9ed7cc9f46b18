// Where to start a search whose first guess is wrong by orders of magnitude.
#pragma once

#include "inference/likelihood.hpp"

namespace epistep {

/// A point at which each rate suits the span and spacing of the data, R0 is that of an outbreak,
/// and what only scales the observations fits them. Empty if the first guess is near enough.
std::optional<Coordinates> find_plausible_point(Likelihood& likelihood);

}  // namespace epistep
