#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "epistep/sweep.hpp"

namespace epistep {

struct ScenarioOptions {
  /// What each scenario does. It needs nothing to vary, and its `columns` are those of the bands.
  SweepOptions sweep{};
  std::vector<std::string> scenarios{};  ///< `--scenario`; if empty, all.
  std::string baseline{"baseline"};      ///< The one that the others are compared with.
};

/// Over the runs that have a value. `lower` and `upper` are the 2.5 % and 97.5 % quantiles.
struct Summary {
  double mean = 0;
  double median = 0;
  double lower = 0;
  double upper = 0;
};

struct ScenarioMeasure : Summary {
  std::string name;
  Summary difference{};    ///< Each run less the same run of the baseline.
  double share_lower = 0;  ///< Of those differences that are negative.
};

struct Scenario {
  std::string name;
  std::vector<ScenarioMeasure> measures{};
  Table runs{};   ///< As `sweep` gives them.
  Table bands{};  ///< As `sweep_quantiles` does, at 0.025, 0.25, 0.5, 0.75 and 0.975.
};

struct ScenarioResult {
  std::vector<Scenario> scenarios;  ///< The baseline is first.
  std::size_t runs = 0;             ///< Of each.
  std::vector<std::string> warnings{};
  std::vector<std::string> notes{};
  Data table{};  ///< A row for each scenario and measure.
};

/// Every scenario on the same draws and random numbers. Throws InputError, or ComputationError if
/// all runs of one fail.
ScenarioResult scenarios(const Model& model, const ScenarioOptions& options);

}  // namespace epistep
