// Figures and pages of results that arrive a few rows at a time, in memory that does not grow.
#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "epistep/report.hpp"
#include "experiments/thinned_curves.hpp"

namespace epistep {

/// As `plot_run`.
Figure plot_thinned(const Model& model, const RunOptions& options, const ThinnedCurves& rows,
                    bool log);

/// Gathers a fair sample of a sweep's runs as they arrive: all of them, if there are few.
class SweepSample {
 public:
  void add(const Table& runs);
  const Table& table() const { return kept_; }

 private:
  Table kept_;
  unsigned halvings_ = 0;
};

/// As `plot_sweep`.
Figure plot_sample(const Model& model, const SweepOptions& options, const SweepSample& sample,
                   const std::vector<Share>& shares, bool log);

/// For the page of a run.
class RunSummary {
 public:
  RunSummary(const Model& model, const RunOptions& options);
  void add(const Table& rows);
  /// `result` gives the warnings and the count of steps.
  Report report(const RunResult& result, bool log) const;

 private:
  struct Kept;
  std::shared_ptr<Kept> kept_;
};

/// The same for a sweep.
class SweepSummary {
 public:
  SweepSummary(const Model& model, const SweepOptions& options);
  void add(const SweepResult& part);
  Report report(const SweepResult& result, bool log) const;

 private:
  struct Kept;
  std::shared_ptr<Kept> kept_;
};

}  // namespace epistep
