#include "inference/forecast.hpp"

#include <fmt/core.h>

#include <utility>

#include "stats/quantile.hpp"

namespace epistep {
namespace {

/// The rows of a series, as the parts whose draws add up to them.
struct RowParts {
  RowParts(const Observations::Series& series, const std::vector<ObservationRow>& rows) {
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const bool is_summed = k >= series.times.all.size() && series.formula.has_incidence;
      for (const ObservationRow& part :
           is_summed ? series.times.parts_of(rows[k]) : std::vector{rows[k]}) {
        parts.push_back(part);
        owners.push_back(k);
      }
    }
  }

  std::vector<ObservationRow> parts;
  std::vector<std::size_t> owners;
};

void add_quantiles(SeriesForecast& series, std::vector<std::vector<double>> drawn) {
  series.quantiles.resize(SeriesForecast::levels.size());
  for (std::vector<double>& values : drawn) {
    std::erase_if(values, [](double value) { return std::isnan(value); });
    for (std::size_t level = 0; level < series.quantiles.size(); ++level)
      series.quantiles[level].push_back(
          values.empty() ? std::nan("") : quantile(values, SeriesForecast::levels[level]));
  }
}

}  // namespace

std::vector<SeriesForecast> forecast_rows(const Likelihood& likelihood, Remarks& remarks) {
  const FitOptions& options = likelihood.options;
  double last = -HUGE_VAL;
  for (const Observations::Series& series : likelihood.observations.series)
    last = std::max(last, series.times.all.back().time);
  std::vector<SeriesForecast> all;
  for (const Observations::Series& series : likelihood.observations.series) {
    std::vector<ObservationRow>& rows = all.emplace_back(SeriesForecast{series.times.all}).rows;
    if (!options.forecast) continue;
    for (ObservationRow later : series.times.continued(
             *options.forecast + (options.forecast_is_ahead ? last : 0), options.run.every)) {
      later.row = series.fitted.back().row;
      rows.push_back(later);
    }
    for (const ObservationFormula::Input& input : series.formula.inputs) {
      if (input.kind != ObservationFormula::Input::Kind::Cell) continue;
      remarks.note(fmt::format(
          "in the forecast, '{}' keeps its last value; for other values, add rows with it and "
          "without '{}'",
          likelihood.observed.definition().cells[input.index], series.formula.series->column));
    }
  }
  return all;
}

std::vector<Prediction> predict_draws(Likelihood& likelihood, const Predicted& what,
                                      const Evaluation& optimum,
                                      const std::vector<ParameterPoint>& draws,
                                      std::vector<std::size_t>& kept, Remarks& remarks) {
  FitOptions options = likelihood.options;
  options.run.solver = likelihood.predictor.solver();
  Predictor ahead(what, options, likelihood.threads, likelihood.unknowns);
  for (const std::string& text : ahead.warnings()) remarks.warn(text);
  std::vector<Prediction> all = ahead.predict({optimum.at}, false);
  if (!all[0].failure.empty()) throw ComputationError("the forecast fails: " + all[0].failure);
  ahead.expect_steps(all[0].steps);
  std::vector<Coordinates> points;
  for (const ParameterPoint& draw : draws) points.push_back(draw.at);
  std::string failure;
  for (std::size_t d = 0; Prediction & each : ahead.predict(points, false)) {
    if (failure.empty()) failure = each.failure;
    if (each.failure.empty()) {
      all.push_back(std::move(each));
      kept.push_back(d);
    }
    ++d;
  }
  if (!failure.empty())
    remarks.warn(fmt::format("the bands leave out {} of {} runs, which failed; in the first, {}",
                             draws.size() - kept.size(), draws.size(), failure));
  return all;
}

void forecast(Likelihood& likelihood, const Evaluation& optimum,
              const std::vector<ParameterPoint>& draws, RandomEngine& random,
              std::vector<SeriesForecast>& all, Remarks& remarks) {
  const bool looks_ahead = likelihood.options.forecast.has_value();
  Predicted what = likelihood.predictor.predicted;
  std::vector<RowParts> splits;
  for (std::size_t s = 0; s < all.size(); ++s) {
    splits.emplace_back(likelihood.observations.series[s], all[s].rows);
    if (looks_ahead) what.add_times(splits[s].parts);
  }
  std::vector<std::size_t> kept;
  const std::vector<Prediction> predictions =
      looks_ahead ? predict_draws(likelihood, what, optimum, draws, kept, remarks)
                  : std::vector{Likelihood::prediction(optimum)};
  for (std::size_t s = 0; s < all.size(); ++s) {
    const ObservationFormula& formula = likelihood.observations.series[s].formula;
    const auto& [parts, owners] = splits[s];
    if (!looks_ahead && parts.size() == likelihood.series[s].rows.size()) {
      all[s].fitted = likelihood.describe(optimum, s);
      continue;
    }
    const ObservationModel model(likelihood.observed, formula, likelihood.data, parts, what, false);
    ObservationModel::Description& fitted = all[s].fitted =
        model.describe(model.inputs(predictions[0], optimum.nuisance[s]));
    const std::vector<double> centres =
        std::exchange(fitted.centres, std::vector<double>(all[s].rows.size()));
    for (std::size_t k = 0; k < parts.size(); ++k) fitted.centres[owners[k]] += centres[k];
    if (!looks_ahead) continue;
    std::vector drawn(all[s].rows.size(), std::vector<double>(kept.size()));
    std::vector<double> own(formula.distribution().arity());
    for (std::size_t d = 0; d < kept.size(); ++d) {
      const std::vector<double> arguments =
          model.arguments(model.inputs(predictions[1 + d], draws[kept[d]].nuisance[s]));
      for (std::size_t k = 0; k < parts.size(); ++k) {
        for (std::size_t a = 0; a < own.size(); ++a) own[a] = arguments[a * parts.size() + k];
        drawn[owners[k]][d] += draw_observation(formula.distribution(), own, random);
      }
    }
    add_quantiles(all[s], std::move(drawn));
  }
}

}  // namespace epistep
