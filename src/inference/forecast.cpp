#include "inference/forecast.hpp"

#include <fmt/core.h>

#include "inference/mcmc/differential_evolution.hpp"
#include "stats/quantile.hpp"

namespace epistep {

Forecast forecast(Likelihood& likelihood, const Evaluation& optimum,
                  const std::vector<ObservationTime>& times) {
  FitOptions options = likelihood.options;
  options.run.solver = likelihood.predictor.solver();
  Predictor ahead(likelihood.model, options, likelihood.threads, likelihood.unknowns,
                  likelihood.observations, times);
  Forecast result{ahead.predict({optimum.at}, false).front(), {}, ahead.warnings()};
  if (!result.fitted.failure.empty())
    throw ComputationError("the forecast fails: " + result.fitted.failure);
  ahead.expect_steps(result.fitted.steps);

  RandomEngine random(options.seed);
  const std::vector<ParameterPoint> draws = sample_by_differential_evolution(
      likelihood, optimum, random,
      [&](double share) { likelihood.share_done = 0.7 + 0.3 * share; });
  std::vector<Coordinates> points;
  for (const ParameterPoint& draw : draws) points.push_back(draw.at);
  const std::vector<Prediction> predictions = ahead.predict(points, false);
  result.quantiles.resize(Forecast::levels.size());
  for (std::size_t k = 0; k < result.fitted.values.size(); ++k) {
    const std::size_t s = k / times.size();
    std::vector<double> values;
    for (std::size_t d = 0; d < draws.size(); ++d) {
      if (!predictions[d].failure.empty() || !std::isfinite(predictions[d].values[k])) continue;
      values.push_back(likelihood.observations.series[s].noise.draw(predictions[d].values[k],
                                                                    draws[d].nuisance[s], random));
    }
    for (std::size_t level = 0; level < Forecast::levels.size(); ++level) {
      result.quantiles[level].push_back(values.empty() ? std::nan("")
                                                       : quantile(values, Forecast::levels[level]));
    }
  }
  const auto failed = [](const Prediction& each) { return !each.failure.empty(); };
  if (const auto count = std::ranges::count_if(predictions, failed); count > 0) {
    result.warnings.push_back(
        fmt::format("the bands leave out {} of {} runs, which failed; in the first, {}", count,
                    draws.size(), std::ranges::find_if(predictions, failed)->failure));
  }
  return result;
}

}  // namespace epistep
