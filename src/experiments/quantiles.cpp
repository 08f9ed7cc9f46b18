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
  if (options.shards > 1) {
    throw InputError(
        "--quantiles needs all runs at once, and bands of shards cannot be joined; drop --shard");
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
  std::vector<std::size_t> good;
  for (std::size_t row = 0; row < all.table.rows(); ++row) {
    if (!all.failures.contains(row)) good.push_back(row);
  }
  const std::size_t times = all.curves.time.size();
  for (const std::string& name : all.curves.names) {
    for (const double level : levels) result.table.names.push_back(name + "_q" + exact_text(level));
  }
  result.table.columns.resize(result.table.names.size(), std::vector<double>(times, std::nan("")));
  const auto fill = [&](std::size_t cell) {
    std::vector<double> values;
    values.reserve(good.size());
    for (const std::size_t row : good)
      values.push_back(all.curves.at(row, cell / times)[cell % times]);
    if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) return;
    for (std::size_t k = 0; k < levels.size(); ++k) {
      result.table.columns[1 + cell / times * levels.size() + k][cell % times] =
          quantile(values, levels[k]);
    }
  };
  Threads(options.threads).for_each(all.curves.names.size() * times, fill);
  return result;
}

}  // namespace epistep
