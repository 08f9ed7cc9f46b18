#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "epistep/sweep.hpp"

namespace epistep {

/// With 95 % bootstrap intervals. All are NaN for a measure that does not vary.
struct SensitivityIndices {
  std::string name;  ///< Of the parameter.
  double first = 0;  ///< Sobol's: the share of the variance that it explains alone,
  double first_lower = 0;
  double first_upper = 0;
  double total = 0;  ///< and with all its interactions.
  double total_lower = 0;
  double total_upper = 0;
  double prcc = 0;  ///< The partial rank correlation coefficient.
  double prcc_lower = 0;
  double prcc_upper = 0;
};

struct MeasureSensitivity {
  std::string name;
  std::vector<SensitivityIndices> parameters{};
};

struct SensitivityResult {
  std::vector<MeasureSensitivity> measures;
  std::size_t samples = 0;
  std::size_t runs = 0;
  std::vector<std::string> warnings{};
  std::vector<std::string> notes{};
  Data table{};  ///< A row for each measure and parameter.
};

/// Each variation is a distribution. `samples` is 4096 by default, and the design "sobol". Throws
/// InputError, or ComputationError if all runs fail.
SensitivityResult sensitivity(const Model& model, const SweepOptions& options);

}  // namespace epistep
