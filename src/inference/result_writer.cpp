#include "inference/result_writer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "inference/fit_table.hpp"
#include "model/distributed_delays.hpp"
#include "model/internals.hpp"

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

}  // namespace

ResultWriter::ResultWriter(FitProblem& problem)
    : problem_(problem), remarks_(problem.observations.remarks) {
  check(problem.options);
  check_start(problem.model.internals().definition, problem.options.run);
}

void ResultWriter::read_outputs(const FitProblem& ahead, const Solver& solver) {
  rows_ = forecast_rows(ahead, remarks_);
  derived_ = read_derived(ahead, solver, times_of(rows_).back());
}

void ResultWriter::begin() {
  result.notes = remarks_.notes;
  warn_of(remarks_.warnings);
}

void ResultWriter::warn(const std::string& text) {
  if (std::ranges::count(result.warnings, text) > 0) return;
  result.warnings.push_back(text);
  if (problem_.options.run.on_warning) problem_.options.run.on_warning(text);
}

void ResultWriter::warn_of(const std::vector<std::string>& texts) {
  for (const std::string& text : texts) warn(text);
}

void ResultWriter::describe_estimates(const ParameterPoint& at, double log_likelihood) {
  const double unknown = std::nan("");
  result.log_likelihood = log_likelihood;
  result.parameters = problem_.parameters(at.at);
  for (const std::string& name : problem_.unknowns.names)
    result.estimates.push_back({name, result.parameters[name], unknown, unknown});
  result.knots = result.estimates.size() - std::ranges::count(problem_.unknowns.knots, 0);
  std::size_t parameters = result.estimates.size();
  for (std::size_t s = 0; s < problem_.series.size(); ++s) {
    const Observations::Series& series = problem_.observations.series[s];
    const ObservedSeries& line = *series.formula.series;
    FittedSeries fitted{{series.name, line.call.text}, std::string(line.call.distribution->name)};
    if (const std::string_view name = problem_.series[s].parameter(); !name.empty()) {
      fitted.spread = {std::string(name), std::exp(at.nuisance[s]), unknown, unknown};
      ++parameters;
    }
    fitted.count = series.fitted.size();
    fitted.is_counted = series.formula.is_counted;
    fitted.is_declared = !line.is_shorthand;
    fitted.is_difference = line.is_difference;
    result.series.push_back(std::move(fitted));
  }
  result.aic = 2 * (static_cast<double>(parameters) - log_likelihood);
}

void ResultWriter::add_squares(std::size_t series, const std::vector<ObservationRow>& rows,
                               const std::vector<double>& centres) {
  double& own = result.series[series].rss;
  for (std::size_t k = 0; k < rows.size(); ++k)
    own += std::isnan(rows[k].value) ? 0 : std::pow(rows[k].value - centres[k], 2);
  result.rss += own;
}

void ResultWriter::warn_of_delays() {
  const Definition& definition = problem_.observed.definition();
  if (!definition.staged_delays.empty()) {
    for (const DelayAccuracy& each : delay_accuracies(
             definition, definition.initial_values(given_slots(definition, result.parameters)))) {
      if (!each.warning().empty())
        warn("at the estimates, " + each.warning() +
             ", and a spread far from its first guess needs a fit from the estimates");
    }
  }
}

bool ResultWriter::choose_levels(bool in_any_case) {
  const FitOptions& options = problem_.options;
  const bool are_asked = options.forecast || !options.levels.empty();
  if (are_asked || in_any_case)
    result.levels =
        options.levels.empty() ? std::vector{0.025, 0.25, 0.5, 0.75, 0.975} : options.levels;
  std::ranges::sort(result.levels);
  result.levels.erase(std::ranges::unique(result.levels).begin(), result.levels.end());
  return are_asked;
}

bool ResultWriter::needs_draws() const {
  const FitOptions& options = problem_.options;
  return options.forecast || !options.levels.empty() || options.keep_draws ||
         std::ranges::any_of(derived_, [](const DerivedQuantity& each) { return !each.value; });
}

double ResultWriter::value_at(const DerivedQuantity& quantity, const ParameterPoint& at) const {
  return quantity.value(continued(problem_.values_at(at), {}).at);
}

std::vector<double> ResultWriter::values_over(const DerivedQuantity& quantity, const Draws& draws) {
  std::vector<double> values(draws.size());
  constexpr std::size_t together = 256;
  for (std::size_t first = 0; first < values.size(); first += together) {
    if (problem_.options.run.progress) problem_.options.run.progress(problem_.share_done);
    problem_.threads.for_each(std::min(together, values.size() - first), [&](std::size_t k) {
      values[first + k] = quantity.value(continued(draws.point(first + k), first + k).at);
    });
  }
  if (const auto empty =
          std::ranges::count_if(values, [](double each) { return std::isnan(each); }))
    warn(fmt::format("'{}' has no value in {} of {} draws, which its summary leaves out",
                     quantity.name, empty, values.size()));
  return values;
}

void ResultWriter::add_derived(const ParameterPoint& at) {
  for (const DerivedQuantity& each : derived_) {
    if (!each.value) continue;
    result.derived.push_back({each.name, value_at(each, at), std::nan(""), std::nan("")});
    if (std::isnan(result.derived.back().value))
      warn(fmt::format("'{}' has no value at the estimates", each.name));
  }
}

void ResultWriter::add_derived_intervals(const Draws& draws) {
  for (auto estimate = result.derived.begin(); const DerivedQuantity& each : derived_) {
    if (!each.value) continue;
    const Marginal marginal = draws.summarise(each.name, values_over(each, draws));
    estimate->lower = marginal.lower;
    estimate++->upper = marginal.upper;
  }
}

void ResultWriter::distrust_draws(const std::string& cause) {
  if (cause.empty() || std::exchange(is_distrusted_, true)) return;
  warn(fmt::format(
      "the {} cannot be trusted, and are likely too narrow: the chains that drew them {}; fix or "
      "bound what the data cannot tell, or give it a prior and use 'sample'",
      result.is_bayesian ? "intervals and bands" : "bands", cause));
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
