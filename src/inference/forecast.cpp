#include "inference/forecast.hpp"

#include <fmt/core.h>

#include <utility>

#include "stats/quantile.hpp"

namespace epistep {
namespace {

/// The rows of a series, as the parts whose draws add up to them.
struct RowParts {
  RowParts(const Observations::Series& series, const std::vector<ObservationRow>& rows,
           bool sums_all) {
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const bool is_summed =
          k >= series.times.all.size() && (sums_all || series.formula.has_incidence);
      for (const ObservationRow& part :
           is_summed ? series.times.parts_of(rows[k]) : std::vector{rows[k]}) {
        parts.push_back(part);
        owners.push_back(k);
      }
    }
  }

  std::vector<double> totals(const std::vector<double>& of_parts) const {
    std::vector<double> sums(owners.back() + 1);
    for (std::size_t k = 0; k < parts.size(); ++k) sums[owners[k]] += of_parts[k];
    return sums;
  }

  std::vector<ObservationRow> parts;
  std::vector<std::size_t> owners;
};

/// Over the draws, of which each has a value for each row.
std::vector<std::vector<double>> quantiles_by_row(const std::vector<std::vector<double>>& drawn,
                                                  std::size_t rows,
                                                  const std::vector<double>& levels,
                                                  Threads& threads) {
  std::vector result(levels.size(), std::vector<double>(rows, std::nan("")));
  threads.for_each(rows, [&](std::size_t row) {
    std::vector<double> values;
    for (const std::vector<double>& draw : drawn) {
      if (!std::isnan(draw[row])) values.push_back(draw[row]);
    }
    for (std::size_t k = 0; k < levels.size() && !values.empty(); ++k)
      result[k][row] = quantile(values, levels[k]);
  });
  return result;
}

/// One series, at each of the draws.
struct SeriesDraws {
  const ObservationModel& model;
  const Distribution& distribution;
  const RowParts& rows;
  std::function<ObservationModel::Inputs(std::size_t)> inputs;
  std::size_t count;
  Threads& threads;

  /// Each draw gets noise of its own.
  std::vector<std::vector<double>> quantiles(const std::vector<double>& levels,
                                             const RandomStream& seeds) const {
    constexpr std::size_t together = 64;
    std::vector<std::vector<double>> drawn(count);
    threads.for_each((count + together - 1) / together, [&](std::size_t batch) {
      RandomEngine random(std::bit_cast<std::uint64_t>(seeds.uniform(batch)));
      std::vector<double> own(distribution.arity());
      std::vector<double> values(rows.parts.size());
      for (std::size_t d = batch * together; d < std::min(count, (batch + 1) * together); ++d) {
        const std::vector<double> arguments = model.arguments(inputs(d));
        for (std::size_t k = 0; k < values.size(); ++k) {
          for (std::size_t a = 0; a < own.size(); ++a) own[a] = arguments[a * values.size() + k];
          values[k] = draw_observation(distribution, own, random);
        }
        drawn[d] = rows.totals(values);
      }
    });
    return quantiles_by_row(drawn, rows.owners.back() + 1, levels, threads);
  }

  void take_medians(ObservationModel::Description& fitted) const {
    std::vector<std::vector<double>> centres(std::min<std::size_t>(count, 400));
    std::vector<std::vector<double>> residuals(centres.size());
    threads.for_each(centres.size(), [&](std::size_t k) {
      ObservationModel::Description each = model.describe(inputs(k * count / centres.size()));
      centres[k] = rows.totals(each.centres);
      residuals[k] = std::move(each.residuals);
    });
    fitted.centres = quantiles_by_row(centres, fitted.centres.size(), {0.5}, threads).front();
    fitted.residuals = quantiles_by_row(residuals, fitted.residuals.size(), {0.5}, threads).front();
  }
};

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
        bands.levels, {likelihood.options.seed, likelihood.observations.series[s].name});
    if (bands.at_medians) drawn.take_medians(fitted);
  }
}

}  // namespace epistep
