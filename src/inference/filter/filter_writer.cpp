#include "inference/filter/filter_writer.hpp"

#include <fmt/format.h>

#include <numeric>

#include "inference/fit_table.hpp"
#include "model/internals.hpp"
#include "stats/quantile.hpp"

namespace epistep {
namespace {

bool has_reproduction_number(Definition model) {
  // Its formula is too long for each particle of a large model.
  if (model.states.size() > 200) return false;
  try {
    return !model.graph.value(read_column(model, "Rt()").formula);
  } catch (const Error&) {
    return false;
  }
}

/// How many standard deviations a value is from the mean of what was drawn for its row.
double standardised(double value, const SeriesDraws::Values& drawn, std::size_t row) {
  double count = 0;
  double total = 0;
  double squares = 0;
  for (const std::vector<double>& draw : drawn) {
    if (std::isnan(draw[row])) continue;
    ++count;
    total += value - draw[row];
    squares += std::pow(value - draw[row], 2);
  }
  const double variance = squares / count - std::pow(total / count, 2);
  return variance > 0 ? total / count / std::sqrt(variance) : 0;
}

}  // namespace

FilterWriter::FilterWriter(FilterLikelihood& likelihood)
    : ResultWriter(likelihood), likelihood_(likelihood) {
  read_outputs(likelihood, Solver());
  list_outputs();
  FilterPlan::Options options{.times = times_of(rows_)};
  for (std::size_t s = 0; s < rows_.size(); ++s) {
    splits_.emplace_back(likelihood.observations.series[s], rows_[s].rows,
                         likelihood.options.sum_over.has_value());
    options.rows.push_back(splits_.back().parts);
  }
  for (const DerivedCurve& curve : curves_) options.outputs.push_back(curve.expression);
  plan_.emplace(likelihood, options);
  for (const std::string& text : plan_->system.task.warnings) remarks_.warn(text);
  for (const std::string& text : plan_->system.task.notes) remarks_.note(text);
  for (const TimeSeries& series : likelihood.model.internals().definition.series) {
    if (series.walk && series.walk->written > 0)
      remarks_.note("each particle draws its own walks, in place of the values in the model");
  }
  result.filter.emplace();
}

void FilterWriter::list_outputs() {
  for (const DerivedQuantity& each : derived_) {
    if (!each.value) curves_.push_back({each.name, each.expression});
  }
  derived_curves_ = curves_.size();
  const Definition& model = likelihood_.model.internals().definition;
  for (const std::string& name : likelihood_.model.states()) curves_.push_back({name, name});
  for (const TimeSeries& series : model.series) {
    if (series.walk) curves_.push_back({series.name, series.name});
  }
  if (std::ranges::count(curves_, "Rt", &DerivedCurve::name) == 0 &&
      std::ranges::count(curves_, "Rt()", &DerivedCurve::expression) == 0 &&
      has_reproduction_number(likelihood_.observed.definition()))
    curves_.push_back({"Rt", "Rt()"});
}

std::vector<FilterRun> FilterWriter::final_runs(const Values& at,
                                                const std::vector<std::size_t>& runs) {
  FilteredSample::Options options = sample_options(at, likelihood_.final_particles(at));
  if (options.particles < options.size || plan_.value().times() != likelihood_.plan.times())
    return likelihood_.final_runs(at, options.particles, runs);
  return likelihood_.final_runs(at, options.particles, runs, [&] {
    FilterRun record;
    options.record = &record;
    try {
      sample_.emplace(likelihood_, plan_.value(), curves_.size(), times_of(rows_), options);
    } catch (const ComputationError&) {  // NOLINT(bugprone-empty-catch): the record says why.
    }
    return record;
  });
}

void FilterWriter::describe(const Values& at, std::vector<FilterRun> runs) {
  if (runs.empty()) {
    std::vector<std::size_t> all(FilterLikelihood::usual_runs);
    std::iota(all.begin(), all.end(), 0);
    runs = likelihood_.final_runs(at, likelihood_.final_particles(at), all);
  }
  summary().particles = runs.front().particles;
  for (const FilterRun& each : runs) summary().log_likelihoods.push_back(each.log_likelihood);
  const LogMean mean(summary().log_likelihoods);
  if (mean.value == -HUGE_VAL) {
    // The filter that came farthest tells the most.
    const auto reached = [](const FilterRun& each) {
      return std::ssize(each.conditional) - std::ranges::count(each.conditional, -HUGE_VAL);
    };
    throw ComputationError(std::ranges::max(runs, {}, reached).failure);
  }
  summary().standard_error = mean.standard_error;
  describe_estimates(likelihood_.point_at(at), mean.value);
  add_conditionals(runs);
  warn_of_filters(runs);
  warn_of_delays();
  warn_of_run();
}

void FilterWriter::describe_priors(const Values& centre) {
  is_conditioned_ = false;
  describe_estimates(likelihood_.point_at(centre), std::nan(""));
}

void FilterWriter::describe_chains(const std::vector<ChainGroup>& groups) {
  for (const ChainGroup& group : groups) {
    summary().chain_particles = std::max(summary().chain_particles, group.particles);
    summary().acceptance += group.acceptance / static_cast<double>(groups.size());
  }
}

/// The share of each time is what it adds to the logarithm of the filters' mean so far.
void FilterWriter::add_conditionals(const std::vector<FilterRun>& runs) {
  std::map<double, std::vector<std::size_t>> values_at;
  for (std::size_t index = 0; const Observations::Series& each : likelihood_.observations.series) {
    for (const ObservationRow& row : each.fitted) values_at[row.time].push_back(index++);
  }
  std::vector<double> so_far(runs.size());
  double before = 0;
  for (const auto& [time, indices] : values_at) {
    std::vector<double> sizes(runs.size(), HUGE_VAL);
    for (std::size_t r = 0; r < runs.size(); ++r) {
      for (const std::size_t index : indices) {
        so_far[r] += runs[r].conditional[index];
        sizes[r] = std::min(sizes[r], runs[r].effective_particles[index]);
      }
    }
    const double after = LogMean(so_far).value;
    summary().time.push_back(time);
    summary().conditional_log_likelihood.push_back(after - before);
    summary().effective_particles.push_back(quantile(sizes, 0.5));
    before = after;
  }
}

void FilterWriter::warn_of_filters(const std::vector<FilterRun>& runs) {
  const auto has_failed = [](const FilterRun& each) { return !each.failure.empty(); };
  if (const auto failed = std::ranges::count_if(runs, has_failed))
    warn(fmt::format("{} of {} filters failed, and count as a likelihood of 0; in the first, {}",
                     failed, runs.size(), std::ranges::find_if(runs, has_failed)->failure));
  for (const FilterRun& each : runs) {
    if (each.run_failure.empty()) continue;
    warn("some particles failed, and count as impossible; in the first, " + each.run_failure);
    break;
  }
  const std::vector<double>& sizes = summary().effective_particles;
  const double few = std::min(10.0, 0.02 * static_cast<double>(summary().particles));
  const auto worst = std::ranges::min_element(sizes);
  if (*worst < few) {
    const double time = summary().time[worst - sizes.begin()];
    const std::optional<Calendar> calendar = likelihood_.model.calendar();
    const auto others = std::ranges::count_if(sizes, [&](double each) { return each < few; }) - 1;
    warn(fmt::format(
        "the filter struggles at t = {}{}, where only {:.1f} of {} particles fit the data{}; the "
        "model finds that value very unlikely, so check it, allow more noise in the observations "
        "or the rates, or give --particles N",
        short_text(time), calendar ? " (" + calendar->date(time) + ")" : "", *worst,
        summary().particles,
        others == 0 ? "" : fmt::format(", and at {} other time{}", others, others > 1 ? "s" : "")));
  }
  const double variance = LogMean(summary().log_likelihoods).variance;
  if (variance > 4 && std::isfinite(variance))
    warn(fmt::format(
        "the filters' log-likelihoods have a standard deviation of {:.2g}, so their mean is likely "
        "too low, by more than its standard error; take more --particles than {}",
        std::sqrt(variance), summary().particles));
}

/// What free runs say of the step and of rounding.
void FilterWriter::warn_of_run() {
  const RunOptions& given = likelihood_.options.run;
  RunOptions options{result.parameters, given.from, likelihood_.predicted.times.back()};
  options.every = plan_->system.task.span();
  options.solver = given.solver;
  options.solver.step = plan_->system.task.step;
  options.runs = 8;
  options.threads = 1;
  options.progress = [&](double) { likelihood_.report_progress(); };
  try {
    const RunResult free = run(likelihood_.model, options);
    for (const std::string& text : free.warnings)
      warn(text.starts_with("first in run ") ? text.substr(text.find(": ") + 2) : text);
    for (const std::string& text : free.notes) {
      if (std::ranges::count(result.notes, text) == 0) result.notes.push_back(text);
    }
  } catch (const ComputationError& error) {
    warn(std::string("without the data to guide it, a run fails: ") + error.what());
  }
}

FilteredSample::Options FilterWriter::sample_options(const Values& at, std::size_t particles) {
  const bool are_asked = choose_levels(true);
  std::size_t numbers = times_of(rows_).size() * curves_.size();
  for (std::size_t s = 0; s < splits_.size(); ++s)
    numbers += splits_[s].parts.size() * (1 + plan_.value().series[s].arrays.size());
  return {{at},
          particles,
          std::clamp<std::size_t>(30'000'000 / numbers, 200, are_asked ? 4000 : 1000),
          is_conditioned_};
}

void FilterWriter::add_rows(const Values& at, const Draws* draws) {
  const std::vector<double> times = times_of(rows_);
  FilteredSample::Options options = sample_options(at, summary().particles);
  if (draws != nullptr) {
    const std::size_t count = std::min(draws->size(), options.size / (is_conditioned_ ? 8 : 1));
    options.points.clear();
    for (std::size_t k = 0; k < count; ++k)
      options.points.push_back(draws->point(k * draws->size() / count));
    options.particles = is_conditioned_ ? std::max<std::size_t>(summary().chain_particles, 500) : 1;
  }
  const FilteredSample& sample =
      sample_ ? *sample_
              : sample_.emplace(likelihood_, plan_.value(), curves_.size(), times, options);
  if (!sample.warning.empty()) warn(sample.warning);
  for (std::size_t s = 0; s < rows_.size(); ++s) add_series(s, sample);
  for (DerivedCurve& curve : curves_) curve.time = times;
  add_curves(sample);
  write_table(likelihood_, rows_, result);
  add_filter_columns();
}

void FilterWriter::add_series(std::size_t s, const FilteredSample& sample) {
  const Observations::Series& series = likelihood_.observations.series[s];
  const ObservationModel& model = plan_.value().models[s];
  const SeriesDraws draws{model,
                          series.formula.distribution(),
                          splits_[s],
                          [&](std::size_t k) { return sample.members[k].inputs[s]; },
                          sample.members.size(),
                          likelihood_.threads};
  SeriesForecast& own = rows_[s];
  const SeriesDraws::Values drawn = draws.values(likelihood_, s, own.paths, &own.fitted);
  own.quantiles = draws.quantiles(drawn, result.levels);
  own.fitted.arguments.resize(own.rows.size());
  for (std::size_t k = 0; k < series.times.all.size(); ++k)
    own.fitted.residuals[k] = standardised(own.rows[k].value, drawn, k);
  add_squares(s, own.rows, own.fitted.centres);
}

void FilterWriter::add_curves(const FilteredSample& sample) {
  likelihood_.threads.for_each(curves_.size(), [&](std::size_t c) {
    DerivedCurve& curve = curves_[c];
    std::vector<double> values;
    for (std::size_t k = 0; k < curve.time.size(); ++k) {
      values.clear();
      for (const FilteredSample::Member& each : sample.members) {
        if (const double value = each.outputs[k * curves_.size() + c]; !std::isnan(value))
          values.push_back(value);
      }
      const std::vector<double> at = quantiles(values, central_levels);
      curve.value.push_back(at[0]);
      curve.lower.push_back(at[1]);
      curve.upper.push_back(at[2]);
    }
  });
  const auto states = curves_.begin() + static_cast<std::ptrdiff_t>(derived_curves_);
  result.curves.assign(curves_.begin(), states);
  summary().states.assign(states, curves_.end());
}

void FilterWriter::add_filter_columns() {
  Table& table = result.table;
  const FilterSummary& own = summary();
  for (const auto& [name, values] :
       {std::pair("filter_log_likelihood", &own.conditional_log_likelihood),
        std::pair("filter_ess", &own.effective_particles)}) {
    std::vector<double> column(table.rows(), std::nan(""));
    // Of several rows at one time, the first has it.
    for (std::size_t k = 0; k < own.time.size(); ++k)
      column.at(std::ranges::lower_bound(table.columns[0], own.time[k]) -
                table.columns[0].begin()) = (*values)[k];
    table.names.emplace_back(name);
    table.columns.push_back(std::move(column));
  }
  for (const DerivedCurve& state : own.states) add_curve(state, state.name + "_filtered", table);
}

}  // namespace epistep
