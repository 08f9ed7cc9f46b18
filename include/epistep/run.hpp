#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "epistep/model.hpp"
#include "epistep/solver.hpp"
#include "epistep/table.hpp"

namespace epistep {

/// Called now and then with the share of the work that is done. It may throw to stop the work.
using Progress = std::function<void(double share)>;

/// The fields follow the flags of the same names.
struct RunOptions {
  Parameters parameters{};  ///< `--set`
  std::optional<double> from{};
  std::optional<double> until{};
  std::optional<double> every{};
  std::vector<std::string> columns{};  ///< If empty: every compartment and variable.
  Solver solver{};
  Progress progress{};
  /// Called as soon as there is a warning, so also for work that then fails.
  std::function<void(const std::string&)> on_warning{};
  /// Two expressions. The figure of the run is then its phase portrait.
  std::vector<std::string> phase{};
  /// Of a stochastic method. A run's table then starts with the column `run`, and a sweep repeats
  /// each of its points.
  std::size_t runs = 0;
  std::uint64_t seed = 0;     ///< A sweep or a fit has one of its own,
  std::size_t threads = 0;    ///< and of these. They share the `runs`, and 0 is every core.
  bool observations = false;  ///< A run adds a drawn value for each `observe` line.
};

struct RunResult {
  Table table;  ///< `time`, then the columns.
  std::vector<std::string> warnings;
  std::size_t steps = 0;
  std::size_t rejected_steps = 0;
  std::vector<std::string> notes{};
  Table paths{};  ///< With the bands of stochastic runs: the first few, as `run` gives them.

  const std::vector<double>& time() const { return table.columns.at(table.time_column()); }
  const std::vector<double>& operator[](std::string_view name) const { return table[name]; }
};

/// One trajectory. Throws InputError or ComputationError.
RunResult run(const Model& model, const RunOptions& options = {});

/// The same, but hands over the rows a few at a time and keeps none. If the run fails, the rows
/// before the failure are handed over first.
RunResult run(const Model& model, const RunOptions& options,
              const std::function<void(const Table& rows)>& receive);

}  // namespace epistep
