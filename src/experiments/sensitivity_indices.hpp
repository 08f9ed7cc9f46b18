// Sobol's indices and partial rank correlations, from a measure's values on Saltelli's design.
#pragma once

#include "epistep/sensitivity.hpp"
#include "support/threads.hpp"

namespace epistep {

struct SaltelliValues {
  std::vector<double> a;  ///< At the points of two independent samples,
  std::vector<double> b;
  std::vector<std::vector<double>> mixed;  ///< and at those of A with each parameter from B.
};

/// `points` are those of A, by parameter. No value is NaN. The results have no names.
std::vector<SensitivityIndices> sensitivity_indices(const std::vector<std::vector<double>>& points,
                                                    SaltelliValues values, std::uint64_t seed,
                                                    Threads& threads);

}  // namespace epistep
