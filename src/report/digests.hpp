// Figures and pages of results that arrive a few rows at a time, in memory that does not grow.
#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "epistep/report.hpp"
#include "simulation/curve_sketch.hpp"

namespace epistep {

/// As `plot_run`.
Figure plot_sketch(const Model& model, const RunOptions& options, const CurveSketch& rows,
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
                   bool log);

/// For the page of a run.
class RunDigest {
 public:
  RunDigest(const Model& model, const RunOptions& options);
  void add(const Table& rows);
  /// `result` gives the warnings and the count of steps.
  Report report(const RunResult& result, bool log) const;

 private:
  struct Kept;
  std::shared_ptr<Kept> kept_;
};

/// The same for a sweep.
class SweepDigest {
 public:
  SweepDigest(const Model& model, const SweepOptions& options);
  void add(const SweepResult& part);
  Report report(const SweepResult& result, bool log) const;

 private:
  struct Kept;
  std::shared_ptr<Kept> kept_;
};

/// Counts the failed runs of a sweep as they arrive.
struct SweepFailures {
  std::size_t runs = 0;
  std::size_t failed = 0;
  std::string first{};

  void add(const SweepResult& part);
  /// "2 of 10 runs failed; the first is run 3: ..."
  std::string text() const;
};

}  // namespace epistep
