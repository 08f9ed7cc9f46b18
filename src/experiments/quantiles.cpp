// Bands over time, from the curves of a sweep.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "epistep/error.hpp"
#include "epistep/sweep.hpp"
#include "experiments/failures.hpp"
#include "stats/quantile.hpp"
#include "support/text.hpp"
#include "support/threads.hpp"

namespace epistep {
namespace {

void check(const SweepOptions& options, const std::vector<double>& levels) {
  if (levels.empty()) throw InputError("--quantiles needs levels, such as 0.05,0.5,0.95");
  for (const double level : levels) {
    if (level >= 0 && level <= 1) continue;
    throw InputError(fmt::format("--quantiles: a level is from 0 to 1, not {}", short_text(level)));
  }
  if (!options.measures.empty()) {
    throw InputError(
        "--quantiles gives bands over time in place of measures; choose what with --columns");
  }
  const auto by = std::ranges::find(options.vary, options.by, &Variation::name);
  if (!options.by.empty() && (by == options.vary.end() || by->is_random()))
    throw InputError(fmt::format(
        "--by takes a name that is varied over a list or a range, and '{}' is none", options.by));
  if (options.shards > 1) {
    throw InputError(
        "--quantiles needs all runs at once, and bands of shards cannot be joined; drop --shard");
  }
}

/// The rows of the runs that did not fail, for each value of `by` in the order of the sweep.
std::vector<std::pair<double, std::vector<std::size_t>>> groups_of(const SweepOptions& options,
                                                                   const SweepResult& all) {
  std::vector<std::pair<double, std::vector<std::size_t>>> groups;
  std::map<double, std::size_t> places;
  const std::vector<double>* const by = options.by.empty() ? nullptr : &all[options.by];
  for (std::size_t row = 0; row < all.table.rows(); ++row) {
    const auto [place, is_new] = places.try_emplace(by == nullptr ? 0 : (*by)[row], groups.size());
    if (is_new) groups.push_back({place->first, {}});
    if (!all.failures.contains(row)) groups[place->second].second.push_back(row);
  }
  return groups;
}

/// Draws stand for uncertainty, and a list beside them rather for choices, which one band would
/// mix.
void note_pooled(const SweepOptions& options, RunResult& result) {
  if (options.samples == 0) return;
  for (const Variation& each : options.vary) {
    const bool is_choice =
        each.kind == Variation::Kind::List ? each.values.size() > 1 : each.count > 1;
    if (each.is_random() || each.follows || !is_choice || each.name == options.by) continue;
    result.notes.push_back(
        fmt::format("the bands pool the runs for all values of '{}'; --by gives bands for each "
                    "value of one name",
                    each.name));
  }
}

}  // namespace

RunResult sweep_quantiles(const Model& model, const SweepOptions& options,
                          const std::vector<double>& levels) {
  const SweepResult all = sweep(model, sweep_for_quantiles(model, options, levels));
  return quantiles_of(model, options, all, levels);
}

SweepOptions sweep_for_quantiles(const Model& model, const SweepOptions& options,
                                 const std::vector<double>& levels) {
  check(options, levels);
  SweepOptions with_columns = options;
  if (options.run.columns.empty()) with_columns.run.columns = model.states();
  return with_columns;
}

RunResult quantiles_of(const Model& model, const SweepOptions& options, const SweepResult& all,
                       const std::vector<double>& levels) {
  check(options, levels);
  RunResult result{{{"time"}, {all.curves.time}, model.calendar()}, all.warnings};
  SweepFailures failures;
  failures.add(all);
  if (const std::optional<std::string> text = failures.warning(options)) {
    result.warnings.push_back(*text + "; the bands leave them out");
    if (options.run.on_warning) options.run.on_warning(result.warnings.back());
  }
  note_pooled(options, result);
  const auto groups = groups_of(options, all);
  const std::size_t times = all.curves.time.size();
  Table& table = result.table;
  if (!options.by.empty()) {
    table = {{"time", options.by}, {{}, {}}, model.calendar()};
    for (const auto& [value, rows] : groups) {
      std::ranges::copy(all.curves.time, std::back_inserter(table.columns[0]));
      table.columns[1].resize(table.columns[0].size(), value);
    }
  }
  const std::size_t first = table.names.size();
  for (const std::string& name : all.curves.names) {
    for (const double level : levels) table.names.push_back(name + "_q" + exact_text(level));
  }
  const std::size_t rows = table.rows();
  table.columns.resize(table.names.size(), std::vector<double>(rows, std::nan("")));
  const auto fill = [&](std::size_t cell) {
    const std::size_t column = cell / rows;
    const std::vector<std::size_t>& runs = groups[cell % rows / times].second;
    std::vector<double> values;
    values.reserve(runs.size());
    for (const std::size_t run : runs) values.push_back(all.curves.at(run, column)[cell % times]);
    if (runs.empty() || std::ranges::any_of(values, [](double value) { return std::isnan(value); }))
      return;
    for (std::size_t k = 0; k < levels.size(); ++k)
      table.columns[first + column * levels.size() + k][cell % rows] = quantile(values, levels[k]);
  };
  Threads(options.threads).for_each(all.curves.names.size() * rows, fill);
  return result;
}

}  // namespace epistep
