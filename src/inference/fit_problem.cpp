#include "inference/fit_problem.hpp"

#include <fmt/format.h>

#include "model/internals.hpp"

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

Model for_method(const Model& model, const FitOptions& options) {
  return is_stochastic(options) ? with_reactions(model) : model;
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

bool is_stochastic(const FitOptions& options) {
  return choose_scheme(options.run.solver).is_stochastic;
}

FitProblem::FitProblem(const Model& its_model, const Data& its_data, const FitOptions& its_options,
                       Estimated its_estimated)
    : model(for_method(with_enough_knots(its_model, its_data, its_options), its_options)),
      data(its_data),
      options(its_options),
      estimated(its_estimated),
      unknowns(estimated == Estimated::Nothing ? Unknowns()
                                               : list_unknowns(model.internals().written(), options,
                                                               estimated != Estimated::Parameters)),
      observed(model, expected_values(), checked_shorthand(model, options), options.noise),
      observations(observed, data, options),
      threads(options.threads),
      predicted(at_all_rows(observed, observations)) {
  if (has_unknown_knots()) add_knots();
  if (!unknowns.have_priors() && observations.value_count() <= unknowns.size()) {
    throw InputError(fmt::format("{} has {} to fit, which is too few for {} unknown{}", data.name,
                                 observations.value_count() == 1
                                     ? "1 value"
                                     : fmt::format("{} values", observations.value_count()),
                                 unknowns.size(), unknowns.size() == 1 ? "" : "s"));
  }
  for (const Observations::Series& each : observations.series)
    series.emplace_back(observed, each.formula, data, each.fitted, predicted, true);
}

void FitProblem::add_knots() {
  const Definition& definition = model.internals().written();
  // A walk that is observed at an instant shows the step that is taken then.
  std::vector<NodeId> arguments;
  for (const ObservedSeries& each : observed.definition().observations)
    std::ranges::copy(each.call.arguments, std::back_inserter(arguments));
  const std::vector<Slot> read = observed.definition().graph.inputs(arguments);
  const bool is_observed = std::ranges::any_of(definition.series, [&](const TimeSeries& each) {
    return each.walk && each.is_stepwise && std::ranges::binary_search(read, each.first);
  });
  double until = estimated == Estimated::AllKnots ? HUGE_VAL : -HUGE_VAL;
  for (const Observations::Series& each : observations.series)
    until = std::max(
        until, each.times.all.back().end +
                   (each.formula.is_counted || !is_observed ? -1 : 1) * each.times.resolution);
  unknowns.add_knots(definition, expected_values().given, until);
}

std::vector<std::string> FitProblem::value_names() const {
  std::vector<std::string> names = unknowns.names;
  for (std::size_t s = 0; s < series.size(); ++s) {
    if (series[s].limits.is_free())
      names.push_back(fmt::format("{} of {}", series[s].parameter(), observations.series[s].name));
  }
  return names;
}

std::vector<double> FitProblem::values_at(const ParameterPoint& point) const {
  std::vector<double> values;
  for (std::size_t j = 0; j < unknowns.size(); ++j)
    values.push_back(unknowns.transforms[j].value(point.at[j]));
  for (std::size_t s = 0; s < series.size(); ++s) {
    if (series[s].limits.is_free()) values.push_back(std::exp(point.nuisance[s]));
  }
  return values;
}

ParameterPoint FitProblem::point_at(const std::vector<double>& values) const {
  ParameterPoint point;
  auto value = values.begin();
  for (const Transform& transform : unknowns.transforms)
    point.at.push_back(transform.coordinate(*value++));
  for (const ObservationModel& each : series)
    point.nuisance.push_back(each.limits.is_free() ? std::log(*value++) : 0);
  return point;
}

ExpectedValues FitProblem::expected_values() const {
  return {
      given_slots(model.internals().definition, options.run.parameters), unknowns.slots, {}, true};
}

Parameters FitProblem::parameters(const Coordinates& at) const {
  const Definition& definition = model.internals().definition;
  Parameters values;
  for (const auto& [slot, value] : given_slots(definition, options.run.parameters))
    values[definition.quantity(slot).name] = value;
  for (std::size_t j = 0; j < unknowns.size(); ++j)
    values[unknowns.names[j]] = unknowns.transforms[j].value(at[j]);
  return values;
}

bool FitProblem::has_unknown_knots() const {
  return estimated >= Estimated::Knots && model.internals().definition.has_walk();
}

std::vector<Nuisance> FitProblem::spreads() const {
  std::vector<Nuisance> all;
  for (const ObservationModel& each : series) all.push_back(each.limits);
  return all;
}

}  // namespace epistep
