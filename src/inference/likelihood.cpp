#include "inference/likelihood.hpp"

#include <fmt/core.h>

#include "inference/plausible_point.hpp"
#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

const std::vector<Observation>& checked_shorthand(const Model& model, const FitOptions& options) {
  if (!options.observe.empty()) return options.observe;
  if (model.internals().definition.observe_lines.empty())
    throw InputError(
        "say what the data measure, as in --observe \"cases=I\", or with an 'observe' line in the "
        "model");
  if (options.noise != FitOptions().noise)
    throw InputError(
        "--noise goes with --observe; the model's 'observe' lines name their own distributions");
  return options.observe;
}

/// With knots to beyond the data, the forecast and its own span.
Model with_enough_knots(const Model& model, const Data& data, const FitOptions& options) {
  const Definition& definition = model.internals().definition;
  if (!definition.has_walk()) return model;
  Remarks unused;
  std::vector<double> times = read_times(definition, data, unused);
  std::erase_if(times, [](double each) { return std::isnan(each); });
  std::ranges::sort(times);
  double longest = std::max(options.counted_over.value_or(0), 7 / definition.days_per_unit());
  for (std::size_t k = 1; k < times.size(); ++k)
    longest = std::max(longest, times[k] - times[k - 1]);
  double last = std::min(times.back(), options.run.until.value_or(HUGE_VAL));
  if (options.forecast)
    last = std::max(last, *options.forecast + (options.forecast_is_ahead ? last : 0));
  last += longest + std::max(options.run.every.value_or(0), options.sum_over.value_or(0));
  if (!std::isfinite(last))
    throw InputError("the times of the data and the forecast must be finite");
  return with_knots(model, std::max(last, definition.span ? definition.span->second : last));
}

Predicted at_all_rows(const ObservedModel& observed, const Observations& observations) {
  Predicted predicted{
      observed.model, observed.columns, observed.fixed, {observations.series.front().times.from}};
  for (const Observations::Series& each : observations.series)
    predicted.resolution = std::max(predicted.resolution, each.times.resolution);
  for (const Observations::Series& each : observations.series) predicted.add_times(each.times.all);
  return predicted;
}

}  // namespace

Likelihood::Likelihood(const Model& its_model, const Data& its_data, const FitOptions& its_options,
                       bool with_all_knots)
    : model(with_enough_knots(its_model, its_data, its_options)),
      data(its_data),
      options(its_options),
      unknowns(list_unknowns(model.internals().written(), options)),
      observed(model, expected_values(), checked_shorthand(model, options), options.noise),
      observations(observed, data, options),
      threads(options.threads),
      predictor(at_all_rows(observed, observations), options, threads, add_knots(with_all_knots),
                30 * options.starts) {
  const auto has_no_prior = [](const DistributionCall& prior) {
    return prior.distribution == nullptr;
  };
  if (std::ranges::all_of(unknowns.priors, has_no_prior) &&
      observations.value_count() <= unknowns.size()) {
    throw InputError(fmt::format("{} has {} to fit, which is too few for {} unknown{}", data.name,
                                 observations.value_count() == 1
                                     ? "1 value"
                                     : fmt::format("{} values", observations.value_count()),
                                 unknowns.size(), unknowns.size() == 1 ? "" : "s"));
  }
  for (const Observations::Series& each : observations.series)
    series.emplace_back(observed, each.formula, data, each.fitted, predictor.predicted, true);
}

const Unknowns& Likelihood::add_knots(bool all) {
  const Definition& definition = model.internals().written();
  if (!definition.has_walk()) return unknowns;
  // A walk that is observed at an instant shows the step that is taken then.
  std::vector<NodeId> arguments;
  for (const ObservedSeries& each : observed.definition().observations)
    std::ranges::copy(each.call.arguments, std::back_inserter(arguments));
  const std::vector<Slot> read = observed.definition().graph.inputs(arguments);
  const bool is_observed = std::ranges::any_of(definition.series, [&](const TimeSeries& each) {
    return each.walk && each.is_stepwise && std::ranges::binary_search(read, each.first);
  });
  double until = all ? HUGE_VAL : -HUGE_VAL;
  for (const Observations::Series& each : observations.series)
    until = std::max(
        until, each.times.all.back().end +
                   (each.formula.is_counted || !is_observed ? -1 : 1) * each.times.resolution);
  unknowns.add_knots(definition, expected_values().given, until);
  return unknowns;
}

std::vector<std::string> Likelihood::value_names() const {
  std::vector<std::string> names = unknowns.names;
  for (std::size_t s = 0; s < series.size(); ++s) {
    if (series[s].limits.is_free())
      names.push_back(fmt::format("{} of {}", series[s].parameter(), observations.series[s].name));
  }
  return names;
}

std::vector<double> Likelihood::values_at(const ParameterPoint& point) const {
  std::vector<double> values;
  for (std::size_t j = 0; j < unknowns.size(); ++j)
    values.push_back(transforms()[j].value(point.at[j]));
  for (std::size_t s = 0; s < series.size(); ++s) {
    if (series[s].limits.is_free()) values.push_back(std::exp(point.nuisance[s]));
  }
  return values;
}

ParameterPoint Likelihood::point_at(const std::vector<double>& values) const {
  ParameterPoint point;
  auto value = values.begin();
  for (const Transform& transform : transforms())
    point.at.push_back(transform.coordinate(*value++));
  for (const ObservationModel& each : series)
    point.nuisance.push_back(each.limits.is_free() ? std::log(*value++) : 0);
  return point;
}

std::vector<double> Likelihood::guessed_values() {
  ParameterPoint point = evaluate({{guess()}}, false).front();
  point.nuisance.resize(series.size());
  for (double& spread : point.nuisance) spread = std::isfinite(spread) ? spread : 0;
  return values_at(point);
}

ExpectedValues Likelihood::expected_values() const {
  return {
      given_slots(model.internals().definition, options.run.parameters), unknowns.slots, {}, true};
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

std::vector<Nuisance> Likelihood::nuisance() const {
  std::vector<Nuisance> all;
  for (const ObservationModel& each : series) all.push_back(each.limits);
  return all;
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
