#include "inference/forecast.hpp"

#include <fmt/format.h>

#include <utility>

#include "inference/series_draws.hpp"

namespace epistep {
std::vector<SeriesForecast> forecast_rows(const FitProblem& problem, Remarks& remarks) {
  const FitOptions& options = problem.options;
  double last = -HUGE_VAL;
  for (const Observations::Series& series : problem.observations.series)
    last = std::max(last, series.times.all.back().time);
  std::vector<SeriesForecast> all;
  std::size_t values = 0;
  for (const Observations::Series& series : problem.observations.series) {
    std::vector<ObservationRow>& rows = all.emplace_back(SeriesForecast{series.times.all}).rows;
    if (!options.forecast) continue;
    const double until = *options.forecast + (options.forecast_is_ahead ? last : 0);
    if (options.sum_over && !series.formula.has_incidence)
      remarks.note(
          fmt::format("'{}' is no count of new events, yet --sum-over adds up its rows too; "
                      "for its values at those times, give --every",
                      series.formula.series->column));
    for (ObservationRow later : options.sum_over
                                    ? series.times.totals(until, *options.sum_over)
                                    : series.times.continued(until, options.run.every)) {
      later.row = series.fitted.back().row;
      rows.push_back(later);
    }
    values +=
        RowParts(series, rows, options.sum_over.has_value()).parts.size() - series.times.all.size();
    if (values > 1'000'000)
      throw InputError(
          "a forecast has at most 1e6 values in all its series; take a shorter --forecast");
    for (const ObservationFormula::Input& input : series.formula.inputs) {
      if (input.kind != ObservationFormula::Input::Kind::Cell) continue;
      remarks.note(fmt::format(
          "in the forecast, '{}' keeps its last value; for other values, add rows with it and "
          "without '{}'",
          problem.observed.definition().cells[input.index], series.formula.series->column));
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
  Predictor ahead(what, options, likelihood.threads, likelihood.unknowns, draws.size());
  for (const std::string& text : ahead.warnings()) remarks.warn(text);
  std::vector<Prediction> all = ahead.predict({optimum.at}, false);
  if (!all[0].failure.empty()) throw ComputationError("the forecast fails: " + all[0].failure);
  ahead.expect_steps(all[0].steps);
  constexpr std::size_t together = 512;
  std::string failure;
  for (std::size_t d = 0; d < draws.size();) {
    if (options.run.progress) options.run.progress(likelihood.share_done);
    std::vector<Coordinates> points;
    for (std::size_t k = d; k < std::min(d + together, draws.size()); ++k)
      points.push_back(draws[k].at);
    for (Prediction& each : ahead.predict(points, false)) {
      if (failure.empty()) failure = each.failure;
      if (each.failure.empty()) {
        all.push_back(std::move(each));
        kept.push_back(d);
      }
      ++d;
    }
  }
  if (!failure.empty())
    remarks.warn(fmt::format("the bands leave out {} of {} runs, which failed; in the first, {}",
                             draws.size() - kept.size(), draws.size(), failure));
  return all;
}

void forecast(Likelihood& likelihood, const Evaluation& optimum,
              const std::vector<ParameterPoint>& draws, const BandOptions& bands,
              std::vector<SeriesForecast>& all, Remarks& remarks) {
  const bool looks_ahead = !bands.levels.empty();
  Predicted what = likelihood.predictor.predicted;
  std::vector<RowParts> splits;
  for (std::size_t s = 0; s < all.size(); ++s) {
    splits.emplace_back(likelihood.observations.series[s], all[s].rows,
                        likelihood.options.sum_over.has_value());
    if (looks_ahead) what.add_times(splits[s].parts);
  }
  std::vector<std::size_t> kept;
  const std::vector<Prediction> predictions =
      looks_ahead ? predict_draws(likelihood, what, optimum, draws, kept, remarks)
                  : std::vector{Likelihood::prediction(optimum)};
  for (std::size_t s = 0; s < all.size(); ++s) {
    const ObservationFormula& formula = likelihood.observations.series[s].formula;
    const std::vector<ObservationRow>& parts = splits[s].parts;
    if (!looks_ahead && parts.size() == likelihood.series[s].rows.size()) {
      all[s].fitted = likelihood.describe(optimum, s);
      continue;
    }
    const ObservationModel model(likelihood.observed, formula, likelihood.data, parts, what, false);
    ObservationModel::Description& fitted = all[s].fitted =
        model.describe(model.inputs(predictions[0], optimum.nuisance[s]));
    fitted.centres = splits[s].totals(fitted.centres);
    if (!looks_ahead) continue;
    const auto inputs = [&](std::size_t d) {
      return model.inputs(predictions[1 + d], draws[kept[d]].nuisance[s]);
    };
    const SeriesDraws drawn{model,       formula.distribution(), splits[s], inputs,
                            kept.size(), likelihood.threads};
    all[s].quantiles = drawn.quantiles(
        drawn.values(likelihood, s, all[s].paths, bands.at_medians ? &fitted : nullptr),
        bands.levels);
  }
}

}  // namespace epistep
