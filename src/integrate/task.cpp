#include "integrate/task.hpp"

#include <fmt/format.h>

#include "model/distributed_delays.hpp"
#include "model/internals.hpp"
#include "schemes/scheme.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr double most_intervals = 1e11;

void check_spacing(const Task& task, std::string_view flag, double spacing) {
  if (!(spacing > 0) || !std::isfinite(spacing)) {
    throw InputError(fmt::format("{} must be positive, not {}", flag, short_text(spacing)));
  }
  const double least = std::max(
      {task.span() / most_intervals, 100 * task.margin(task.from), 100 * task.margin(task.until)});
  if (spacing < least) {
    throw InputError(fmt::format("{} {} is too small for the span from {} to {}; the least is {}",
                                 flag, short_text(spacing), short_text(task.from),
                                 short_text(task.until), short_text(round_spacing(least))));
  }
}

}  // namespace

Task::Task(const Definition& model, const RunOptions& options)
    : given(given_slots(model, options.parameters)), seed(options.seed), warnings(model.warnings) {
  const Scheme& scheme = choose_scheme(options.solver);
  draws_walks = scheme.is_stochastic;
  if (options.runs > 0 && !scheme.is_stochastic)
    throw InputError(
        fmt::format("--runs needs a stochastic method, as all runs of '{}' are the same; add "
                    "--method gillespie or binomial",
                    scheme.method.name));
  for (const Slot slot : model.replaced) {
    if (!given.contains(slot)) continue;
    notes.push_back(model.replaced_note({slot}).value());
    break;
  }
  const auto noisy =
      std::ranges::find_if(model.flows, [](const Flow& flow) { return flow.noise.has_value(); });
  if (noisy != model.flows.end() && &scheme != &schemes::binomial)
    notes.push_back(fmt::format("the noise of {} is left out; only --method binomial takes it",
                                model.label(*noisy)));
  if (!model.span && !options.until) {
    throw InputError(fmt::format(
        "{} does not say how long to run; give --until, or add a line such as 'time 0 to 100 days'",
        model.source->name));
  }
  const auto span_of_model = model.span.value_or(std::pair(0.0, 0.0));
  from = options.from.value_or(span_of_model.first);
  until = options.until.value_or(span_of_model.second);
  unit_ = std::min(1.0, span());
  if (!std::isfinite(span()) || span() <= 1e3 * margin(from) || span() < 1e-100) {
    throw InputError(fmt::format("the run must end after it starts, but it is from {} until {}",
                                 exact_text(from), exact_text(until)));
  }
  for (const TimeSeries& series : model.series) {
    // The last value of a stepwise series is meant to last, as is that at a back-test's origin.
    const bool lasts =
        series.is_stepwise ||
        (model.source->origin && std::ranges::count(model.source->known_series, series.name) == 0);
    if (series.walk || (from >= series.times.front() - margin(from) &&
                        (lasts || until <= series.times.back() + margin(until))))
      continue;
    warnings.push_back(fmt::format(
        "the series '{}' is given from t = {} to {}; beyond that it keeps its first or last value",
        series.name, short_text(series.times.front()), short_text(series.times.back())));
  }
  if (!scheme.method.fixed_step || is_adaptive(scheme, options.solver)) return;
  const double h = options.solver.step.value_or(round_spacing(span() / 1000));
  if (!options.solver.step) {
    warnings.push_back(fmt::format("the accuracy of '{}' depends on its step; taking --step {}",
                                   scheme.method.name, exact_text(h)));
  }
  check_spacing(*this, "--step", h);
  if (h > span() + margin(until)) {
    warnings.push_back(fmt::format("--step {} is longer than the span, and is cut to {}",
                                   short_text(h), short_text(span())));
  }
  if (std::string text = long_step_warning(model, given, h, scheme.method.order);
      !text.empty() && !scheme.is_stochastic)
    warnings.push_back(std::move(text));
  step = h;
  steps = Grid::with_spacing(from, h);
}

Model with_knots(const Model& model, const RunOptions& options,
                 const std::vector<std::string>& names) {
  const Definition& definition = model.internals().definition;
  const double until = options.until.value_or(definition.span ? definition.span->second : 0);
  return !definition.has_walk() || !std::isfinite(until) ? model : with_knots(model, until, names);
}

RowTimes::RowTimes(const Task& task, std::optional<double> every) : until_(task.until) {
  // Whole days are what people expect, if they are enough to draw a curve.
  const double span = task.span();
  const double spacing =
      every.value_or(span >= 100 && span <= 1000 ? 1 : round_spacing(span / 400));
  if (every) check_spacing(task, "--every", spacing);
  grid_ = Grid::with_spacing(task.from, spacing);
  const double rounding = 4 * std::max(task.margin(task.from), task.margin(task.until));
  size_ = 1 + static_cast<std::size_t>(std::max(1.0, std::ceil((span - rounding) / spacing)));
}

}  // namespace epistep
