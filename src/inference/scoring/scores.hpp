// The weighted interval score (Bracher, Ray, Gneiting and Reich 2021), and coverage.
#pragma once

#include "epistep/forecasts.hpp"

namespace epistep {

/// From the result's forecasts, of which at least one is observed: the scores, their table, and
/// notes on what is left out.
void add_scores(ScoreResult& result);

}  // namespace epistep
