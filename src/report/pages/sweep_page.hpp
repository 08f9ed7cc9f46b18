#pragma once

#include "epistep/report.hpp"

namespace epistep {

/// A page that has the results of sweeps and what was varied, and ends with the model. `kind` is
/// for other commands than `sweep`.
Report sweep_page(const Model& model, const SweepOptions& options, Report::Highlights highlights,
                  const std::vector<Report::Section>& results, std::string_view kind = "");

}  // namespace epistep
