#include "experiments/bands.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "epistep/error.hpp"
#include "experiments/design.hpp"
#include "model/internals.hpp"
#include "schemes/scheme.hpp"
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

/// Draws and repeats stand for uncertainty, and a list beside them rather for choices, which one
/// band would mix.
void note_pooled(const SweepOptions& options, RunResult& result) {
  if (options.samples == 0 && options.run.runs == 0) return;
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

Table path_of(const Model& model, const SweepResult& part, std::size_t row) {
  const Curves& curves = part.curves;
  Table path{{"run", "time"},
             {std::vector(curves.time.size(), part.table.columns[0][row]), curves.time},
             model.calendar()};
  for (std::size_t c = 0; c < curves.names.size(); ++c) {
    path.names.push_back(curves.names[c]);
    path.columns.emplace_back(curves.at(row, c).begin(), curves.at(row, c).end());
  }
  return path;
}

BandBuilder::BandBuilder(Model model, SweepOptions options, std::vector<double> levels)
    : model_(std::move(model)),
      options_(std::move(options)),
      levels_(std::move(levels)),
      is_stochastic_(choose_scheme(options_.run.solver).is_stochastic) {
  check(options_, levels_);
}

void BandBuilder::begin(const Curves& curves) {
  layout_ = {curves.names, curves.time, {}};
  cells_ = curves.names.size() * curves.time.size();
  if (is_stochastic_) {
    room_ = std::clamp<std::size_t>(20'000'000 / cells_, 128, 2048);
    return;
  }
  const std::size_t runs = Design(model_.internals().definition, options_).runs();
  check_memory(runs, curves.time.size(), cells_);
}

void BandBuilder::add(const SweepResult& part) {
  constexpr std::size_t most_paths = 20;
  if (cells_ == 0) begin(part.curves);
  const std::size_t before = failures_.runs;
  failures_.add(part);
  for (std::size_t row = 0; row < part.table.rows(); ++row) {
    const double value = options_.by.empty() ? 0 : part[options_.by][row];
    const auto [place, is_new] = places_.try_emplace(value, groups_.size());
    if (is_new) groups_.push_back({value});
    if (part.failures.contains(row)) continue;
    // With a grid, the first runs would be those of one point alone.
    const bool is_typical = std::ranges::all_of(options_.vary, &Variation::is_random);
    const std::size_t stride =
        options_.vary.empty() ? 1 : std::max<std::size_t>(options_.run.runs, 1);
    if (is_stochastic_ && is_typical && (before + row) % stride == 0 &&
        before + row < most_paths * stride)
      paths_.append(path_of(model_, part, row));
    Group& group = groups_[place->second];
    const auto curves = std::span(part.curves.values).subspan(row * cells_, cells_);
    group.curves.emplace_back(curves.begin(), curves.end());
    if (group.curves.size() == room_) summarise(group);
  }
}

void BandBuilder::summarise(Group& group) const {
  group.sketches.resize(cells_);
  Threads(options_.threads).for_each(cells_, [&](std::size_t cell) {
    std::vector<double> values;
    for (const std::vector<double>& run : group.curves) values.push_back(run[cell]);
    group.sketches[cell].add(values, room_);
  });
  group.curves.clear();
}

void BandBuilder::fill(Group& group, std::size_t first_row, Table& table) const {
  if (!group.sketches.empty()) summarise(group);
  const std::size_t times = layout_.time.size();
  const std::size_t first = options_.by.empty() ? 1 : 2;
  Threads(options_.threads).for_each(cells_, [&](std::size_t cell) {
    std::vector<double> values;
    for (const std::vector<double>& run : group.curves) values.push_back(run[cell]);
    const bool is_valid = !values.empty() && std::ranges::none_of(values, [](double value) {
      return std::isnan(value);
    });
    const std::vector<double> exact = is_valid ? quantiles(values, levels_) : std::vector<double>();
    for (std::size_t k = 0; k < levels_.size(); ++k) {
      double& result =
          table.columns[first + cell / times * levels_.size() + k][first_row + cell % times];
      if (!group.sketches.empty()) result = group.sketches[cell](levels_[k]);
      if (is_valid) result = exact[k];
    }
  });
}

RunResult BandBuilder::finish(const SweepResult& sweep) {
  RunResult result{.table = {{"time"}, {{}}, model_.calendar()},
                   .warnings = sweep.warnings,
                   .notes = sweep.notes,
                   .paths = paths_};
  if (const std::optional<std::string> text = failures_.warning(options_)) {
    result.warnings.push_back(*text + "; the bands leave them out");
    if (options_.run.on_warning) options_.run.on_warning(result.warnings.back());
  }
  note_pooled(options_, result);
  Table& table = result.table;
  if (!options_.by.empty()) table = {{"time", options_.by}, {{}, {}}, model_.calendar()};
  for (const Group& group : groups_) {
    std::ranges::copy(layout_.time, std::back_inserter(table.columns[0]));
    if (!options_.by.empty()) table.columns[1].resize(table.columns[0].size(), group.value);
  }
  for (const std::string& name : layout_.names) {
    for (const double level : levels_) table.names.push_back(name + "_q" + exact_text(level));
  }
  table.columns.resize(table.names.size(), std::vector<double>(table.rows(), std::nan("")));
  bool is_exact = true;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    fill(groups_[g], g * layout_.time.size(), table);
    is_exact &= std::ranges::all_of(groups_[g].sketches, &QuantileSketch::is_exact);
  }
  if (!is_exact) {
    result.notes.push_back(
        fmt::format("the runs have too many different values to keep, so each quantile may be off "
                    "by about {:.1g} in its level",
                    4.0 / static_cast<double>(room_)));
  }
  return result;
}

RunResult sweep_quantiles(const Model& model, const SweepOptions& options,
                          const std::vector<double>& levels) {
  BandBuilder bands(model, options, levels);
  return bands.finish(sweep(model, sweep_for_quantiles(model, options, levels),
                            [&](const SweepResult& part) { bands.add(part); }));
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
  BandBuilder bands(model, options, levels);
  bands.add(all);
  return bands.finish(all);
}

}  // namespace epistep
