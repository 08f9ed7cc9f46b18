// Prediction intervals, which combine the uncertainty of the parameters, sampled by MCMC, with the
// observation noise.
#pragma once

#include "inference/likelihood.hpp"

namespace epistep {

struct Forecast {
  static constexpr std::array levels{0.025, 0.25, 0.5, 0.75, 0.975};

  Prediction fitted;
  /// For each level, in the order of a prediction's values.
  std::vector<std::vector<double>> quantiles;
  std::vector<std::string> warnings;
};

/// `times` are those of the data and the later ones. Throws ComputationError.
Forecast forecast(Likelihood& likelihood, const Evaluation& optimum,
                  const std::vector<ObservationTime>& times);

}  // namespace epistep
