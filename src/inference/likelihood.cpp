#include "inference/likelihood.hpp"

#include <fmt/core.h>

#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {

double Likelihood::relative_change(const Evaluation& from, const Coordinates& step) const {
  const std::vector<double>& values = prediction(from).values;
  const std::size_t count = values.size() / (1 + step.size());
  double largest = 0;
  double moved = 0;
  for (std::size_t k = 0; k < count; ++k) {
    double change = 0;
    for (std::size_t j = 0; j < step.size(); ++j) change += step[j] * values[(1 + j) * count + k];
    largest = std::max(largest, std::abs(values[k]));
    moved = std::max(moved, std::abs(change));
  }
  return moved == 0 ? 0 : moved / largest;
}

Likelihood::Likelihood(const Model& its_model, const Data& its_data, const FitOptions& its_options)
    : model(its_model),
      data(its_data),
      options(its_options),
      unknowns(list_unknowns(model.internals().definition, options)),
      observations(model, data, options),
      threads(options.threads),
      predictor(model, options, threads, unknowns, observations, observations.times.all) {
  if (observations.value_count() <= unknowns.size()) {
    throw InputError(fmt::format("{} has {} to fit, which is too few for {} unknown{}", data.name,
                                 observations.value_count() == 1
                                     ? "1 value"
                                     : fmt::format("{} values", observations.value_count()),
                                 unknowns.size(), unknowns.size() == 1 ? "" : "s"));
  }
}

std::vector<Evaluation> Likelihood::evaluate(const std::vector<ParameterPoint>& points,
                                             bool with_gradient) {
  if (options.run.progress) options.run.progress(share_done);
  std::vector<Coordinates> places;
  places.reserve(points.size());
  for (const ParameterPoint& point : points) places.push_back(point.at);
  std::vector<Prediction> predictions = predictor.predict(places, with_gradient);
  std::vector<Evaluation> evaluations(points.size());
  threads.for_each(points.size(), [&](std::size_t p) {
    evaluations[p] = {points[p]};
    evaluations[p].cost = predictions[p].steps;
    evaluations[p].detail = std::move(predictions[p]);
    if (prediction(evaluations[p]).failure.empty()) complete(evaluations[p], with_gradient);
  });
  return evaluations;
}

std::vector<Nuisance> Likelihood::nuisance() const {
  std::vector<Nuisance> all;
  for (const Observations::Series& series : observations.series) all.push_back(series.noise.limits);
  return all;
}

/// Also limits the steps, as one run with extreme parameters would hold up all lanes of its vector.
void Likelihood::be_rough() {
  predictor.set_rough(true);
  const std::size_t usual = evaluate({{guess()}}, false)[0].cost;
  predictor.limit_steps(100 + 10 * usual + 2 * observations.times.all.size());
}

void Likelihood::complete(Evaluation& evaluation, bool with_gradient) const {
  evaluation.nuisance.resize(observations.series.size(), std::nan(""));
  double total = 0;
  std::vector<std::vector<double>> all_means;
  for (std::size_t s = 0; s < observations.series.size(); ++s) {
    const ObservationModel& noise = observations.series[s].noise;
    const std::vector<double>& predicted = all_means.emplace_back(means(prediction(evaluation), s));
    if (std::isnan(evaluation.nuisance[s])) evaluation.nuisance[s] = noise.best_spread(predicted);
    total += noise.log_likelihood(predicted, evaluation.nuisance[s]);
  }
  if (with_gradient && total > -HUGE_VAL) {
    evaluation.gradient.resize(unknowns.size());
    evaluation.information = Matrix(unknowns.size());
    for (std::size_t s = 0; s < observations.series.size(); ++s)
      add_derivatives(s, all_means[s], evaluation);
    if (!evaluation.information.is_finite()) return;
  }
  evaluation.value = total;
}

void Likelihood::add_derivatives(std::size_t series, const std::vector<double>& predicted,
                                 Evaluation& evaluation) const {
  const std::size_t times = observations.times.all.size();
  const std::size_t stride = times * observations.series.size();
  const Observations::Series& own = observations.series[series];
  const std::vector<double>& values = prediction(evaluation).values;
  const ObservationModel::Derivatives by_mean =
      own.noise.derivatives(predicted, evaluation.nuisance[series]);
  std::vector<double> slopes(unknowns.size());
  for (std::size_t k = 0; k < own.times.size(); ++k) {
    const double* const value = &values[series * times + own.times[k]];
    const double slope = by_mean.slope(k);
    const double weight = by_mean.weight(k);
    for (std::size_t i = 0; i < slopes.size(); ++i)
      slopes[i] = value[(1 + i) * stride] / by_mean.unit(k);
    for (std::size_t i = 0; i < slopes.size(); ++i) {
      evaluation.gradient[i] += slope * slopes[i];
      for (std::size_t j = 0; j < slopes.size(); ++j)
        evaluation.information(i, j) += weight * slopes[i] * slopes[j];
    }
  }
}

std::vector<double> Likelihood::means(const Prediction& prediction, std::size_t series) const {
  std::vector<double> result;
  result.reserve(observations.series[series].times.size());
  for (const std::size_t r : observations.series[series].times)
    result.push_back(prediction.values[series * observations.times.all.size() + r]);
  return result;
}

Parameters Likelihood::parameters(const Coordinates& at) const {
  const Definition& definition = model.internals().definition;
  Parameters values;
  for (const auto& [slot, value] : given_slots(definition, options.run.parameters))
    values[definition.quantity(slot).name] = value;
  for (std::size_t j = 0; j < unknowns.size(); ++j)
    values[unknowns.names[j]] = transforms()[j].value(at[j]);
  return values;
}

std::string Likelihood::fault(const Evaluation& invalid) const {
  if (!prediction(invalid).failure.empty()) return prediction(invalid).failure;
  for (std::size_t s = 0; s < observations.series.size(); ++s) {
    const Observations::Series& series = observations.series[s];
    const std::vector<double> predicted = means(prediction(invalid), s);
    const std::vector<double> each = series.noise.log_densities(predicted, 0);
    for (std::size_t k = 0; k < predicted.size(); ++k) {
      if (std::isfinite(each[k])) continue;
      return fmt::format("the model gives {} where '{}' is {}, on line {} of {}",
                         short_text(predicted[k]), series.column,
                         short_text(series.noise.observed[k]),
                         data.lines[observations.times.all[series.times[k]].row], data.name);
    }
  }
  return "its slope is not finite";
}

}  // namespace epistep
