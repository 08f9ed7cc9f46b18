#include "inference/fit_writer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "inference/fit_table.hpp"
#include "inference/start_formulas.hpp"
#include "model/distributed_delays.hpp"
#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

void check(const FitOptions& options) {
  if (!options.run.columns.empty()) throw InputError("a fit takes --observe in place of --columns");
  if (options.run.every && !options.forecast) throw InputError("--every applies to --forecast");
  if (options.sum_over && !options.forecast) throw InputError("--sum-over applies to --forecast");
  if (options.sum_over && options.run.every)
    throw InputError("--sum-over spaces the forecast itself; drop --every");
  if (options.levels.size() > 1000) throw InputError("--levels takes at most 1000 levels");
  for (const double level : options.levels) {
    if (!(level > 0 && level < 1))
      throw InputError(
          fmt::format("--levels: a level is between 0 and 1, not {}", short_text(level)));
  }
}

/// A saved model starts where its fit did, and its walks would move with it.
void check_start(const Definition& model, const RunOptions& options) {
  if (model.has_walk() && options.from && *options.from != (model.span ? model.span->first : 0))
    throw InputError(
        fmt::format("a walk starts with the model's span, so a fit takes no other --from; write "
                    "'time {} to ...' in the model",
                    exact_text(*options.from)));
}

Tape walk_sds(const Likelihood& likelihood) {
  const Definition& model = likelihood.model.internals().written();
  std::vector<NodeId> formulas;
  for (const TimeSeries& series : model.series) {
    if (series.walk) formulas.push_back(series.walk->sd);
  }
  if (formulas.empty()) return {};
  Graph graph;
  Vector values;
  for (Slot j = 0; j < likelihood.unknowns.size(); ++j)
    values.push_back({&graph, graph.input(j, on_parameters)});
  StartFormulas start(model, graph, likelihood.expected_values().given, likelihood.unknowns.slots,
                      values, 0, &formulas);
  Vector sds;
  for (const NodeId id : formulas) sds.push_back(start(id));
  return {graph, sds};
}

}  // namespace

FitWriter::FitWriter(Likelihood& likelihood)
    : fitted_(likelihood),
      ahead_(
          likelihood.model.internals().definition.has_walk()
              ? with_all_knots_.emplace(likelihood.model, likelihood.data, likelihood.options, true)
              : likelihood),
      walk_sds_(walk_sds(likelihood)),
      remarks_(likelihood.observations.remarks) {
  check(likelihood.options);
  check_start(likelihood.model.internals().definition, likelihood.options.run);
  rows_ = forecast_rows(ahead_, remarks_);
  derived_ = read_derived(ahead_, times_of(rows_).back());
}

void FitWriter::begin() {
  result.notes = remarks_.notes;
  warn_of(remarks_.warnings);
  warn_of(fitted_.predictor.warnings());
}

void FitWriter::warn(const std::string& text) {
  if (std::ranges::count(result.warnings, text) > 0) return;
  result.warnings.push_back(text);
  if (fitted_.options.run.on_warning) fitted_.options.run.on_warning(text);
}

void FitWriter::warn_of(const std::vector<std::string>& texts) {
  for (const std::string& text : texts) warn(text);
}

void FitWriter::describe(const Evaluation& at) {
  const double unknown = std::nan("");
  result.log_likelihood = at.value;
  result.parameters = fitted_.parameters(at.at);
  for (const std::string& name : fitted_.unknowns.names)
    result.estimates.push_back({name, result.parameters[name], unknown, unknown});
  result.knots = result.estimates.size() - std::ranges::count(fitted_.unknowns.knots, 0);
  std::size_t parameters = result.estimates.size();
  for (std::size_t s = 0; s < fitted_.series.size(); ++s) {
    const Observations::Series& series = fitted_.observations.series[s];
    const ObservedSeries& line = *series.formula.series;
    FittedSeries fitted{{series.name, line.call.text}, std::string(line.call.distribution->name)};
    if (const std::string_view name = fitted_.series[s].parameter(); !name.empty()) {
      fitted.spread = {std::string(name), std::exp(at.nuisance[s]), unknown, unknown};
      ++parameters;
    }
    const std::vector<double> centres = fitted_.describe(at, s).centres;
    for (std::size_t k = 0; k < centres.size(); ++k)
      fitted.rss += std::pow(series.fitted[k].value - centres[k], 2);
    fitted.count = centres.size();
    fitted.is_counted = series.formula.is_counted;
    fitted.is_declared = !line.is_shorthand;
    fitted.is_difference = line.is_difference;
    result.rss += fitted.rss;
    result.series.push_back(std::move(fitted));
  }
  result.aic = 2 * (static_cast<double>(parameters) - at.value);
}

void FitWriter::warn_of_run(const Evaluation& at) {
  const Definition& definition = fitted_.observed.definition();
  if (!definition.staged_delays.empty()) {
    for (const DelayAccuracy& each : delay_accuracies(
             definition, definition.initial_values(given_slots(definition, result.parameters)))) {
      if (!each.warning().empty())
        warn("at the estimates, " + each.warning() +
             ", and a spread far from its first guess needs a fit from the estimates");
    }
  }
  for (const auto& [notice, text] : Likelihood::prediction(at).notices) {
    // The sensitivity equations add triggers of their own, so that notice may be spurious.
    if (notice != Notice::TriggerHolds) warn("in the fitted run, " + text);
  }
}

bool FitWriter::needs_draws() const {
  const FitOptions& options = fitted_.options;
  return options.forecast || !options.levels.empty() || options.keep_draws ||
         std::ranges::any_of(derived_, [](const DerivedQuantity& each) { return !each.value; });
}

ParameterPoint FitWriter::continued(const std::vector<double>& values,
                                    std::optional<std::size_t> draw) const {
  if (!with_all_knots_) return fitted_.point_at(values);
  const Unknowns& known = fitted_.unknowns;
  const std::vector<double> sds = walk_sds_.results([&](Slot j) { return values[j]; });
  auto next = values.begin() + std::ranges::count(known.knots, 0);
  std::vector<double> all(values.begin(), next);
  auto sd = sds.begin();
  for (const TimeSeries& series : fitted_.model.internals().definition.series) {
    if (!series.walk) continue;
    const auto count =
        std::ranges::count_if(known.slots, [&](Slot slot) { return series.walk->has(slot); });
    all.insert(all.end(), next, next + count);
    next += count;
    double value = count == 0 ? 0 : all.back();
    for (const double step :
         walk_steps(series, fitted_.options.seed, draw.value_or(0), count + 1, *sd++))
      all.push_back(value += draw ? step : 0);
  }
  all.insert(all.end(), next, values.end());
  return ahead_.point_at(all);
}

double FitWriter::value_at(const DerivedQuantity& quantity, const Evaluation& at) const {
  return quantity.value(continued(fitted_.values_at(at), {}).at);
}

std::vector<double> FitWriter::values_over(const DerivedQuantity& quantity, const Draws& draws) {
  std::vector<double> values(draws.size());
  constexpr std::size_t together = 256;
  for (std::size_t first = 0; first < values.size(); first += together) {
    if (fitted_.options.run.progress) fitted_.options.run.progress(fitted_.share_done);
    fitted_.threads.for_each(std::min(together, values.size() - first), [&](std::size_t k) {
      values[first + k] = quantity.value(continued(draws.point(first + k), first + k).at);
    });
  }
  if (const auto empty =
          std::ranges::count_if(values, [](double each) { return std::isnan(each); }))
    warn(fmt::format("'{}' has no value in {} of {} draws, which its summary leaves out",
                     quantity.name, empty, values.size()));
  return values;
}

void FitWriter::add_rows(const Evaluation& at, const Draws* draws, bool at_medians) {
  const FitOptions& options = fitted_.options;
  const bool are_asked = options.forecast || !options.levels.empty();
  if (are_asked || at_medians)
    result.levels =
        options.levels.empty() ? std::vector{0.025, 0.25, 0.5, 0.75, 0.975} : options.levels;
  std::ranges::sort(result.levels);
  result.levels.erase(std::ranges::unique(result.levels).begin(), result.levels.end());
  // Fewer draws will do for a figure.
  const std::size_t count =
      draws == nullptr ? 0 : std::min<std::size_t>(draws->size(), are_asked ? 8000 : 1000);
  std::vector<ParameterPoint> points;
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t draw = k * draws->size() / count;
    points.push_back(continued(draws->point(draw), draw));
  }
  ahead_.share_done = fitted_.share_done;
  const Evaluation centre =
      with_all_knots_ ? ahead_.evaluate({continued(fitted_.values_at(at), {})}, false).front() : at;
  forecast(ahead_, centre, points, {result.levels, at_medians}, rows_, remarks_);
  result.curves =
      derived_curves(ahead_, derived_, times_of(rows_), centre, points, at_medians, remarks_);
  warn_of(remarks_.warnings);
  write_table(ahead_, rows_, result);
  result.runs = fitted_.predictor.runs();
}

void set_intervals(const std::vector<Marginal>& marginals, FitResult& result) {
  auto marginal = marginals.begin();
  const auto set = [&](Estimate& estimate) {
    estimate.lower = marginal->lower;
    estimate.upper = marginal++->upper;
  };
  std::ranges::for_each(result.estimates, set);
  for (FittedSeries& series : result.series) {
    if (series.spread) set(*series.spread);
  }
}

}  // namespace epistep
