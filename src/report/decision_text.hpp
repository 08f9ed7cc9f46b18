// The tables of scenarios, sensitivity and scores, which their texts share with their pages.
#pragma once

#include "epistep/report.hpp"

namespace epistep {

TextTable scenario_table(const ScenarioResult& result, std::size_t measure);
std::string scenario_caption(const ScenarioResult& result);
TextTable sensitivity_table(const MeasureSensitivity& measure);
std::string sensitivity_caption(const SensitivityResult& result);
TextTable score_table(const TargetScore& scores);
std::string score_caption(const ScoreResult& result);

}  // namespace epistep
