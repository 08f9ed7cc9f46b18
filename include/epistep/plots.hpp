// The figures of `--plot`. In each, `log` gives the values a logarithmic scale.
#pragma once

#include <cstddef>
#include <vector>

#include "epistep/analyze.hpp"
#include "epistep/compare.hpp"
#include "epistep/figure.hpp"
#include "epistep/fit.hpp"
#include "epistep/sweep.hpp"

namespace epistep {

/// With the model's unit and calendar.
Axis time_axis(const Model& model);

/// `rows` holds what a run with these options gave. If its rows were the default of an adaptive
/// method, the model is solved again with finer ones, so that sharp peaks reach their height.
Figure plot_run(const Model& model, const RunOptions& options, const CurveSketch& rows,
                bool log = false);

/// `bands` is the table of `sweep_quantiles`.
Figure plot_bands(const Model& model, const Table& bands, const std::vector<double>& levels,
                  bool log = false);

/// Gathers a fair sample of a sweep's runs as they arrive: all of them, if there are few.
class SweepSample {
 public:
  void add(const Table& runs);
  const Table& table() const { return kept_; }

 private:
  Table kept_;
  unsigned halvings_ = 0;
};

/// Each measure against what was varied.
Figure plot_measures(const Model& model, const SweepOptions& options, const Table& runs,
                     bool log = false);

/// The curves over one another, and error against time taken.
Figure plot_comparison(const Model& model, const Comparison& comparison, bool log = false);

/// The scheme's spectral radius against its step, at each equilibrium.
Figure plot_spectral_radii(const Model& model, const Analysis& analysis, bool log = false);

/// R0 along the parameter, and the bifurcation diagram.
Figure plot_branches(const Branches& branches, bool log = false);

/// For each series: the observations, the fitted model, and the bands of a forecast.
Figure plot_fit(const Model& model, const FitOptions& options, const FitResult& result,
                bool log = false);

}  // namespace epistep
