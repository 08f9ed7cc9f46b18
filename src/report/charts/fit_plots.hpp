// The panels of a fit that only its page shows.
#pragma once

#include "epistep/plots.hpp"

namespace epistep {

/// For each series, in standard deviations.
Figure plot_residuals(const Model& model, const FitResult& result);

/// Rt at the estimates, or with its band if there are draws. Empty if the model has none, or it is
/// among the derived curves.
std::optional<Panel> plot_reproduction(const Model& model, const FitOptions& options,
                                       const FitResult& result, const Table& draws);

// These three are for a result with a `filter`.

Figure plot_filtered_states(const Model& model, const FitResult& result, bool log);
/// The effective number of particles and the conditional log-likelihood, at each time.
Figure plot_filter_diagnostics(const Model& model, const FilterSummary& filter);
Figure plot_profiles(const FilterSummary& filter);

}  // namespace epistep
