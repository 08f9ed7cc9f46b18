#pragma once

#include "epistep/plots.hpp"

namespace epistep {

/// A panel for each column. More than two scenarios have no bands here, which would hide one
/// another,
Figure plot_scenarios_together(const Model& model, const ScenarioResult& result, bool log);
/// but a panel each beside the baseline.
Figure plot_scenarios_apart(const Model& model, const ScenarioResult& result, bool log);

/// For each measure, bars of the scenarios' differences from the baseline.
Figure plot_differences(const ScenarioResult& result);

}  // namespace epistep
