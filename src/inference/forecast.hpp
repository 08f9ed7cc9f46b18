// The fitted values of each series, and prediction intervals. Those combine the uncertainty of the
// parameters, sampled by MCMC, with the observation noise.
#pragma once

#include "inference/likelihood.hpp"

namespace epistep {

struct SeriesForecast {
  std::vector<ObservationRow> rows;  ///< Those of the data, and then the later ones.
  ObservationModel::Description fitted{};
  std::vector<std::vector<double>> quantiles{};  ///< For each level.
  SeriesPaths paths{};
};

/// The rows of each series, with those of `--forecast`. Throws InputError.
std::vector<SeriesForecast> forecast_rows(const FitProblem& problem, Remarks& remarks);

struct BandOptions {
  std::vector<double> levels;  ///< There may be none.
  bool at_medians;  ///< Fitted values and residuals are medians over the draws, not those at the
                    ///< optimum.
};

/// Fills in the fitted values and the quantiles. Throws ComputationError.
void forecast(Likelihood& likelihood, const Evaluation& optimum,
              const std::vector<ParameterPoint>& draws, const BandOptions& bands,
              std::vector<SeriesForecast>& all, Remarks& remarks);

/// The predictions at the optimum, and then those at the draws that do not fail. Throws
/// ComputationError.
std::vector<Prediction> predict_draws(Likelihood& likelihood, const Predicted& what,
                                      const Evaluation& optimum,
                                      const std::vector<ParameterPoint>& draws,
                                      std::vector<std::size_t>& kept, Remarks& remarks);

}  // namespace epistep
