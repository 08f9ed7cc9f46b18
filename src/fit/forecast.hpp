// Bands for what will be observed, from the doubt about the unknowns and from the noise.
#pragma once

#include "fit/likelihood.hpp"

namespace epistep {

struct Forecast {
  static constexpr std::array levels{0.025, 0.25, 0.5, 0.75, 0.975};

  Prediction fitted;
  /// For each level, in the order of a prediction's values.
  std::vector<std::vector<double>> quantiles;
  std::vector<std::string> warnings;
};

/// `records` are those of the data and the later ones. Throws ComputationError.
Forecast forecast(Likelihood& likelihood, const Score& summit, const std::vector<Record>& records);

}  // namespace epistep
