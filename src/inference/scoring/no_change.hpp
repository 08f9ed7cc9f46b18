// The forecast hubs' baseline (Cramer et al. 2022): the last value, plus for each period ahead one
// of the past changes from period to period, with either sign.
#pragma once

#include "inference/scoring/periods.hpp"

namespace epistep {

/// At the forecast's levels, from what is observed up to its origin. It is never negative unless a
/// value was, and is empty if there is no value.
std::vector<double> no_change_quantiles(const Periods& periods, const Forecast& forecast);

}  // namespace epistep
