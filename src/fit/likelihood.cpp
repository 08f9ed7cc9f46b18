#include "fit/likelihood.hpp"

#include <fmt/core.h>

#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {

double Score::relative_change(const Coordinates& step) const {
  const std::size_t count = prediction.values.size() / (1 + step.size());
  double largest = 0;
  double moved = 0;
  for (std::size_t k = 0; k < count; ++k) {
    double change = 0;
    for (std::size_t j = 0; j < step.size(); ++j)
      change += step[j] * prediction.values[(1 + j) * count + k];
    largest = std::max(largest, std::abs(prediction.values[k]));
    moved = std::max(moved, std::abs(change));
  }
  return moved == 0 ? 0 : moved / largest;
}

Likelihood::Likelihood(const Model& its_model, const Data& its_data, const FitOptions& its_options)
    : model(its_model),
      data(its_data),
      options(its_options),
      scales(choose_scales(model.internals().definition, options)),
      evidence(model, data, options),
      predictor(model, options, scales, evidence, evidence.records.all) {
  if (evidence.value_count() <= scales.size()) {
    throw InputError(fmt::format(
        "{} has {} to fit, which is too few for {} unknown{}", data.name,
        evidence.value_count() == 1 ? "1 value" : fmt::format("{} values", evidence.value_count()),
        scales.size(), scales.size() == 1 ? "" : "s"));
  }
}

std::vector<Score> Likelihood::score(const std::vector<Probe>& probes, bool with_slopes) {
  if (options.run.progress) options.run.progress(share_done);
  std::vector<Coordinates> points;
  points.reserve(probes.size());
  for (const Probe& probe : probes) points.push_back(probe.at);
  std::vector<Prediction> predictions = predictor.predict(points, with_slopes);
  std::vector<Score> scores(probes.size());
  predictor.for_each(probes.size(), [&](std::size_t p) {
    scores[p] = {probes[p]};
    scores[p].prediction = std::move(predictions[p]);
    if (scores[p].prediction.failure.empty()) complete(scores[p], with_slopes);
  });
  return scores;
}

void Likelihood::complete(Score& score, bool with_slopes) const {
  score.spreads.resize(evidence.series.size(), std::nan(""));
  double total = 0;
  for (std::size_t s = 0; s < evidence.series.size(); ++s) {
    const Noise& noise = evidence.series[s].noise;
    const std::vector<double> predicted = means(score.prediction, s);
    if (std::isnan(score.spreads[s])) score.spreads[s] = noise.best_spread(predicted);
    total += noise.log_likelihood(predicted, score.spreads[s]);
  }
  if (with_slopes && total > -HUGE_VAL) {
    score.gradient.resize(scales.size());
    score.information = Matrix(scales.size());
    for (std::size_t s = 0; s < evidence.series.size(); ++s) add_slopes(s, score);
    if (!score.information.is_finite()) return;
  }
  score.value = total;
}

void Likelihood::add_slopes(std::size_t series, Score& score) const {
  const std::size_t records = evidence.records.all.size();
  const std::size_t stride = records * evidence.series.size();
  const Evidence::Series& own = evidence.series[series];
  std::vector<double> slopes(scales.size());
  for (std::size_t k = 0; k < own.records.size(); ++k) {
    const double* const value = &score.prediction.values[series * records + own.records[k]];
    const Noise::Pull pull = own.noise.pull(k, *value, score.spreads[series]);
    for (std::size_t i = 0; i < slopes.size(); ++i) slopes[i] = value[(1 + i) * stride] / pull.unit;
    for (std::size_t i = 0; i < slopes.size(); ++i) {
      score.gradient[i] += pull.slope * slopes[i];
      for (std::size_t j = 0; j < slopes.size(); ++j)
        score.information(i, j) += pull.weight * slopes[i] * slopes[j];
    }
  }
}

std::vector<double> Likelihood::means(const Prediction& prediction, std::size_t series) const {
  std::vector<double> result;
  result.reserve(evidence.series[series].records.size());
  for (const std::size_t r : evidence.series[series].records)
    result.push_back(prediction.values[series * evidence.records.all.size() + r]);
  return result;
}

Coordinates Likelihood::guess() const {
  Coordinates at;
  for (const UnknownScale& scale : scales) at.push_back(scale.guess);
  return at;
}

Parameters Likelihood::parameters(const Coordinates& at) const {
  const Definition& definition = model.internals().definition;
  Parameters values;
  for (const auto& [slot, value] : given_slots(definition, options.run.parameters))
    values[definition.quantity(slot).name] = value;
  for (std::size_t j = 0; j < scales.size(); ++j) values[scales[j].name] = scales[j].value(at[j]);
  return values;
}

std::string Likelihood::fault(const Score& invalid) const {
  if (!invalid.prediction.failure.empty()) return invalid.prediction.failure;
  for (std::size_t s = 0; s < evidence.series.size(); ++s) {
    const Evidence::Series& series = evidence.series[s];
    const std::vector<double> predicted = means(invalid.prediction, s);
    for (std::size_t k = 0; k < predicted.size(); ++k) {
      const Noise alone(series.noise.kind, {series.noise.observed[k]});
      if (alone.log_likelihood({&predicted[k], 1}, 0) > -HUGE_VAL) continue;
      return fmt::format("the model gives {} where '{}' is {}, on line {} of {}",
                         short_text(predicted[k]), series.column, short_text(alone.observed[0]),
                         data.lines[evidence.records.all[series.records[k]].row], data.name);
    }
  }
  return "its slope is not finite";
}

}  // namespace epistep
