#pragma once

#include "epistep/plots.hpp"

namespace epistep {

/// For each measure, bars of the scenarios' differences from the baseline.
Figure plot_differences(const ScenarioResult& result);

}  // namespace epistep
