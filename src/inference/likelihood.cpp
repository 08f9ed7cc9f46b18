#include "inference/likelihood.hpp"

#include <fmt/format.h>

#include "inference/plausible_point.hpp"
#include "support/text.hpp"

namespace epistep {
Likelihood::Likelihood(const Model& its_model, const Data& its_data, const FitOptions& its_options,
                       Estimated its_estimated)
    : FitProblem(its_model, its_data, its_options, its_estimated),
      predictor(predicted, options, threads, unknowns, 30 * options.starts) {
  if (options.particles > 0)
    throw InputError("--particles needs a stochastic method; add --method binomial or gillespie");
}

std::vector<double> Likelihood::guessed_values() {
  ParameterPoint point = evaluate({{guess()}}, false).front();
  point.nuisance.resize(series.size());
  for (double& spread : point.nuisance) spread = std::isfinite(spread) ? spread : 0;
  return values_at(point);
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
    evaluations[p].is_abandoned = predictions[p].is_abandoned;
    evaluations[p].detail = std::move(predictions[p]);
    if (prediction(evaluations[p]).failure.empty()) complete(evaluations[p], with_gradient);
  });
  return evaluations;
}

std::optional<Coordinates> Likelihood::plausible_point() {
  if (!plausible_) plausible_.emplace(find_plausible_point(*this));
  return *plausible_;
}

/// Also limits the steps, as one run with extreme parameters would hold up all lanes of its vector.
void Likelihood::be_rough() {
  const Coordinates usual = plausible_point().value_or(guess());
  predictor.set_rough(true);
  const std::size_t steps = evaluate({{usual}}, false)[0].cost;
  predictor.limit_steps(100 + 10 * steps + 2 * predictor.predicted.times.size());
}

double Likelihood::relative_change(const Evaluation& from, const Coordinates& step) const {
  const std::vector<double>& values = prediction(from).values;
  const Predicted& layout = predictor.predicted;
  double most = 0;
  // Each column and each fixed formula has a unit of its own.
  for (std::size_t k = 0; k < layout.size();) {
    double largest = 0;
    double moved = 0;
    for (const std::size_t end = k + (k < layout.place_of_fixed(0) ? layout.times.size() : 1);
         k < end; ++k) {
      double change = 0;
      for (std::size_t j = 0; j < step.size(); ++j)
        change += step[j] * values[(1 + j) * layout.size() + k];
      largest = std::max(largest, std::abs(values[k]));
      moved = std::max(moved, std::abs(change));
    }
    if (largest > 0) most = std::max(most, moved / largest);
  }
  return most;
}

void Likelihood::complete(Evaluation& evaluation, bool with_gradient) const {
  evaluation.nuisance.resize(series.size(), std::nan(""));
  double total = 0;
  std::vector<ObservationModel::Inputs> inputs;
  for (std::size_t s = 0; s < series.size(); ++s) {
    double& spread = evaluation.nuisance[s];
    inputs.push_back(series[s].inputs(prediction(evaluation), spread));
    if (std::isnan(spread)) spread = series[s].fit_spread(inputs[s]);
    total += series[s].log_likelihood(inputs[s]);
  }
  if (with_gradient && total > -HUGE_VAL) {
    evaluation.gradient.resize(unknowns.size());
    if (!is_for_sampling) evaluation.information = Matrix(unknowns.size());
    for (std::size_t s = 0; s < series.size(); ++s)
      series[s].add_derivatives(prediction(evaluation), inputs[s], evaluation);
    for (std::size_t s = 0; s < series.size() && is_for_sampling; ++s) {
      if (series[s].limits.is_free())
        evaluation.gradient.push_back(series[s].slope_by_spread(inputs[s]));
    }
    if (!evaluation.information.is_finite()) return;
  }
  evaluation.value = total;
}

ObservationModel::Description Likelihood::describe(const Evaluation& evaluation,
                                                   std::size_t s) const {
  return series[s].describe(series[s].inputs(prediction(evaluation), evaluation.nuisance[s]));
}

std::string Likelihood::fault(const Evaluation& invalid) const {
  if (!prediction(invalid).failure.empty()) return prediction(invalid).failure;
  for (std::size_t s = 0; s < series.size(); ++s) {
    const ObservationModel::Description rows =
        series[s].describe(series[s].inputs(prediction(invalid), 0));
    const auto found =
        std::ranges::find_if(rows.log_densities, [](double each) { return !std::isfinite(each); });
    if (found == rows.log_densities.end()) continue;
    const auto k = static_cast<std::size_t>(found - rows.log_densities.begin());
    const Observations::Series& own = observations.series[s];
    std::vector<std::string> arguments;
    for (const double each : rows.arguments[k]) arguments.push_back(short_text(each));
    return fmt::format(
        "the model gives {} where '{}' is {}, on line {} of {}",
        own.formula.series->is_shorthand
            ? short_text(rows.centres[k])
            : fmt::format("{}({})", own.formula.distribution().name, join(arguments)),
        own.name, short_text(own.fitted[k].value), data.lines[own.fitted[k].row], data.name);
  }
  return "its slope is not finite";
}

}  // namespace epistep
