// The figures of `--plot`. In each, `log` gives the values a logarithmic scale.
#pragma once

#include <vector>

#include "epistep/analyze.hpp"
#include "epistep/compare.hpp"
#include "epistep/figure.hpp"
#include "epistep/fit.hpp"
#include "epistep/forecasts.hpp"
#include "epistep/scenarios.hpp"
#include "epistep/sensitivity.hpp"
#include "epistep/sweep.hpp"

namespace epistep {

/// With the model's unit and calendar.
Axis time_axis(const Model& model);

/// If the rows were the default of an adaptive method, the model is solved again with finer ones,
/// so that sharp peaks reach their height.
Figure plot_run(const Model& model, const RunOptions& options, const RunResult& result,
                bool log = false);

/// Each measure against what was varied. Of many runs, a fair sample.
Figure plot_sweep(const Model& model, const SweepOptions& options, const SweepResult& result,
                  bool log = false);

/// `bands` is the result of `sweep_quantiles`.
Figure plot_bands(const Model& model, const RunResult& bands, const std::vector<double>& levels,
                  bool log = false);

/// The curves over one another, and error against time taken.
Figure plot_comparison(const Model& model, const Comparison& comparison, bool log = false);

/// The scheme's spectral radius against its step, at each equilibrium.
Figure plot_spectral_radii(const Model& model, const Analysis& analysis, bool log = false);

/// R0 along the parameter, and the bifurcation diagram.
Figure plot_branches(const Branches& branches, bool log = false);

/// The regime at each pair of values, and the curves of bifurcations between them. `log` is for
/// both parameters.
Figure plot_map(const StabilityMap& map, bool log = false);

/// For each series: the observations, the fitted model and its bands. Then each derived curve. It
/// also draws the `fit` of a sample.
Figure plot_fit(const Model& model, const FitOptions& options, const FitResult& result,
                bool log = false);

/// For each column, the scenarios over one another with their bands.
Figure plot_scenarios(const Model& model, const ScenarioResult& result, bool log = false);

/// For each measure, bars of the Sobol indices and of the partial rank correlations.
Figure plot_sensitivity(const SensitivityResult& result);

/// Past forecasts over the data, and how often their intervals held. It also draws a back-test.
Figure plot_scores(const ScoreResult& result, bool log = false);

}  // namespace epistep
