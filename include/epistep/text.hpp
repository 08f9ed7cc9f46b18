// What the commands print for people. Its wording may change.
#pragma once

#include <string>

#include "epistep/analyze.hpp"
#include "epistep/compare.hpp"
#include "epistep/fit.hpp"
#include "epistep/forecasts.hpp"
#include "epistep/likelihood.hpp"
#include "epistep/sample.hpp"
#include "epistep/scenarios.hpp"
#include "epistep/scheme.hpp"
#include "epistep/sensitivity.hpp"

namespace epistep {

std::string check_text(const Model& model, const ModelCheck& check);
std::string analysis_text(const Model& model, const AnalyzeOptions& options,
                          const Analysis& analysis);
std::string comparison_text(const Model& model, const Comparison& comparison);
std::string scheme_text(const SchemeDescription& description);
std::string likelihood_text(const LikelihoodResult& result);
std::string fit_text(const FitResult& result);
std::string sample_text(const SampleResult& result);
std::string scenarios_text(const ScenarioResult& result);
std::string sensitivity_text(const SensitivityResult& result);
/// Also of a back-test.
std::string scores_text(const ScoreResult& result);

}  // namespace epistep
