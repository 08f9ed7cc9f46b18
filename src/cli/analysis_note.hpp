// An analysis as a short note for people.
#pragma once

#include <string>

#include "epistep/analyze.hpp"

namespace epistep::cli {

std::string analysis_note(const Model& model, const AnalyzeOptions& options,
                          const Analysis& analysis);

}  // namespace epistep::cli
