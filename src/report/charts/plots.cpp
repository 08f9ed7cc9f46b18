#include "epistep/plots.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "compile/outputs.hpp"
#include "experiments/design.hpp"
#include "model/internals.hpp"
#include "report/charts/bands.hpp"
#include "report/charts/chance_plots.hpp"
#include "report/charts/heat_map.hpp"
#include "report/charts/run_plot.hpp"
#include "report/charts/scale.hpp"
#include "report/streaming.hpp"
#include "schemes/scheme.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

using Style = Series::Style;

std::string percent(double level) { return short_text(100 * level); }

/// One line for each value of the other name in a small grid; otherwise points.
std::vector<Series> measure_series(const SweepOptions& options, const Table& runs,
                                   std::size_t across, std::size_t measure) {
  const std::vector<double>& x = runs.columns[1 + across];
  const std::vector<double>& y = runs.columns[measure];
  const std::size_t varied = options.vary.size();
  if (options.run.runs > 1 && !options.vary[across].is_random())
    return {{"runs", x, y, Style::Points}, mean_line(x, y)};
  if (varied > 2 || options.samples > 0 || options.vary.back().follows)
    return {{"", x, y, Style::Points}};
  std::vector<std::size_t> order(x.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t row) { return x[row]; });
  std::map<double, Series> lines;
  for (const std::size_t row : order) {
    Series& line = lines[varied == 2 ? runs.columns[2 - across][row] : 0];
    line.x.push_back(x[row]);
    line.y.push_back(y[row]);
  }
  constexpr std::size_t most_lines = 7;
  std::vector<Series> series;
  std::size_t place = 0;
  for (auto& [value, line] : lines) {
    // Of many, an even selection with the first and the last.
    const bool shown = lines.size() <= most_lines ||
                       place == series.size() * (lines.size() - 1) / (most_lines - 1);
    ++place;
    if (!shown) continue;
    if (varied == 2)
      line.name = fmt::format("{} = {}", options.vary[1 - across].name, short_text(value));
    if (line.x.size() <= 25) line.style = Style::LineAndPoints;
    series.push_back(std::move(line));
  }
  return series;
}

/// Limits the axis to around the reference solution, so that a diverging trial does not flatten the
/// others.
void frame_around(const Series& accurate, Panel& panel) {
  const auto [least, greatest] = std::ranges::minmax(accurate.y);
  const double room = std::max(greatest - least, 0.1 * std::abs(greatest));
  const double low = panel.y.log ? 1e-6 * least : least - room;
  const double high = panel.y.log ? 1e3 * greatest : greatest + room;
  for (const Series& series : panel.series) {
    for (const double value : series.y) {
      if (value > high) panel.y.high = high;
      if (value < low && (value > 0 || !panel.y.log)) panel.y.low = low;
    }
  }
}

}  // namespace

std::string size_label(const Model& model, const std::vector<std::string>& columns) {
  if (columns.size() == 1) return columns.front();
  // Models do not name the unit of their compartments, but a total of 1 implies proportions.
  const Definition& definition = model.internals().definition;
  for (const std::string& column : columns) {
    const std::optional<Symbol> symbol = definition.find(column);
    if (!symbol || symbol->kind != Symbol::Kind::State ||
        !definition.states[symbol->index].is_compartment()) {
      return "Value";
    }
  }
  const std::vector<double> values = definition.initial_values();
  double total = 0;
  for (Slot slot = 0; slot < values.size(); ++slot)
    total += definition.is_compartment(slot) ? values[slot] : 0;
  return std::abs(total - 1) < 0.01 ? "Share of the population" : "Population";
}

std::optional<RunOptions> with_finer_rows(const RunOptions& options, std::size_t columns,
                                          double span) {
  const auto counts_by_row = [](const std::string& column) {
    return column.find("incidence") != std::string::npos;
  };
  if (options.every || options.observations || columns > 100 ||
      !is_adaptive(choose_scheme(options.solver), options.solver) ||
      std::ranges::any_of(options.columns, counts_by_row)) {
    return {};
  }
  return RunOptions{options.parameters, options.from,    options.until,
                    span / 20'000,      options.columns, options.solver};
}

Axis time_axis(const Model& model) {
  const std::string& unit = model.time_unit();
  return {.label = unit.empty() ? "Time" : "Time (" + unit + ")", .calendar = model.calendar()};
}

Figure plot_thinned(const Model& model, const RunOptions& options, const ThinnedCurves& rows,
                    bool log) {
  if (!options.phase.empty()) return plot_phase(model, options, log);
  if (options.runs > 0) {
    const RepeatedRuns many(model, options);
    return plot_bands(model, many.bands, many.levels, log);
  }
  std::vector<Series> series = rows.series();
  const double span = series.empty() ? 0 : series.front().x.back() - series.front().x.front();
  if (const auto again = with_finer_rows(options, series.size(), span); again && span > 0) {
    ThinnedCurves finer;
    run(model, *again, [&](const Table& more) { finer.add(more); });
    series = finer.series();
  }
  const std::string label =
      size_label(model, options.columns.empty() ? model.states() : options.columns);
  if (series.size() == 1) series.front().name.clear();
  return {{{"", time_axis(model), {label, log}, std::move(series)}}};
}

Figure plot_run(const Model& model, const RunOptions& options, const RunResult& result, bool log) {
  ThinnedCurves thinned;
  if (options.runs == 0) thinned.add(result.table);
  return plot_thinned(model, options, thinned, log);
}

Figure plot_bands(const Model& model, const RunResult& bands, const std::vector<double>& levels,
                  bool log) {
  const Table table = side_by_side(bands.table, levels);
  const std::size_t count = levels.size();
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t k) { return levels[k]; });
  Panel panel{"", time_axis(model), {"", log}};
  std::vector<std::string> names;
  for (std::size_t first = 1; first < table.columns.size(); first += count) {
    const int colour = static_cast<int>(names.size());
    const std::string& name = names.emplace_back(banded_name(table.names[first]));
    // Levels pair up from the outside in, and an odd one in the middle is a line.
    for (std::size_t k = 0; 2 * k < count; ++k) {
      const std::size_t low = order[k];
      const std::size_t high = order[count - 1 - k];
      Series series{"", table.columns[0], table.columns[first + low], Style::Line, {}, colour};
      if (low == high) {
        series.name = fmt::format("{}, {}", name,
                                  levels[low] == 0.5 ? "median" : percent(levels[low]) + " %");
      } else {
        series.name =
            fmt::format("{}, {} to {} %", name, percent(levels[low]), percent(levels[high]));
        series.style = Style::Band;
        series.upper = table.columns[first + high];
      }
      panel.series.push_back(std::move(series));
    }
  }
  add_paths(bands.paths, names, panel);
  panel.y.label = size_label(model, names);
  return {{std::move(panel)}};
}

void SweepSample::add(const Table& runs) {
  constexpr std::size_t most_runs = 20'000;
  // Multiples of the golden ratio sample evenly, without aliasing with a grid.
  const auto pick = [&](const Table& from, Table& to) {
    to.names = from.names;
    to.columns.resize(from.columns.size());
    for (std::size_t row = 0; row < from.rows(); ++row) {
      const std::uint64_t mixed =
          static_cast<std::uint64_t>(from.columns[0][row]) * 0x9E3779B97F4A7C15U;
      if (static_cast<unsigned>(std::countl_zero(mixed)) < halvings_) continue;
      for (std::size_t c = 0; c < from.columns.size(); ++c)
        to.columns[c].push_back(from.columns[c][row]);
    }
  };
  pick(runs, kept_);
  while (kept_.rows() > most_runs) {
    ++halvings_;
    pick(Table(std::exchange(kept_, {})), kept_);
  }
}

Figure plot_sample(const Model& model, const SweepOptions& options, const SweepSample& sample,
                   const std::vector<Share>& shares, bool log) {
  const Table& runs = sample.table();
  const std::size_t varied = options.vary.size();
  const auto size = [&](std::size_t v) {
    return std::max(options.vary[v].count, options.vary[v].values.size());
  };
  std::vector<std::size_t> axes(varied);
  std::iota(axes.begin(), axes.end(), 0);
  const bool is_grid = varied == 2 && options.samples == 0 && !options.vary[1].follows;
  if (is_grid) axes = {size(1) > size(0) ? 1U : 0U};
  // With up to three values of one, lines are easier to read.
  const bool is_map = is_grid && std::min(size(0), size(1)) > 3 && runs.rows() > 0;
  if (is_map) axes.clear();
  Figure figure{share_panels(shares)};
  const bool is_by_chance = choose_scheme(options.run.solver).is_stochastic &&
                            std::ranges::all_of(options.vary, &Variation::is_random);
  for (std::size_t measure = 1 + varied; measure < runs.columns.size(); ++measure) {
    std::string label = runs.names[measure];
    const std::size_t m = measure - 1 - varied;
    const std::string form =
        m < options.measures.size() ? split_measure(options.measures[m]).second : label;
    const bool is_time = form.starts_with("peak_time") || form.starts_with("trough_time") ||
                         form.starts_with("first");
    if (is_time && !model.time_unit().empty()) label += fmt::format(" ({})", model.time_unit());
    if (is_by_chance) figure.panels.push_back(histogram(runs.columns[measure], label, log));
    if (is_map) figure.panels.push_back(heat_map(runs, measure, label, log && !is_time));
    for (const std::size_t v : axes) {
      const Distribution* const distribution = distribution_of(options.vary[v]);
      const bool spread = distribution != nullptr ? distribution->spans_decades
                                                  : suits_log_axis(options.vary[v].values);
      figure.panels.push_back({"",
                               {options.vary[v].name, spread},
                               {label, log && !is_time},
                               measure_series(options, runs, v, measure)});
    }
  }
  return figure;
}

Figure plot_sweep(const Model& model, const SweepOptions& options, const SweepResult& result,
                  bool log) {
  SweepSample sample;
  sample.add(result.table);
  return plot_sample(model, options, sample, shares_of(model, options, result), log);
}

Figure plot_comparison(const Model& model, const Comparison& comparison, bool log) {
  Panel curves{"Solutions", time_axis(model), {comparison.focus, log}, {comparison.curve}};
  curves.series.front().colour = -1;
  Panel costs{"Error against cost",
              {"Time taken (s)", true},
              {"Error, relative to the largest value", true}};
  int repeats = 0;
  for (const Trial& trial : comparison.trials) {
    const std::string name =
        trial.method + (trial.tol && trial.method != "auto" ? ", adaptive" : "");
    const bool is_next = costs.series.empty() || costs.series.back().name != name;
    if (is_next) costs.series.push_back({name, {}, {}, Style::LineAndPoints});
    if (trial.error && trial.seconds) {
      costs.series.back().x.push_back(*trial.seconds);
      costs.series.back().y.push_back(*trial.error);
    }
    // A method keeps its colour, and each further step size takes the next dash pattern.
    repeats = is_next ? 0 : repeats + 1;
    Series& curve = curves.series.emplace_back(trial.curve);
    curve.colour = static_cast<int>(costs.series.size() - 1) + Series::colours * repeats;
    if (!trial.failure.empty()) curve.name += " (fails)";
  }
  frame_around(comparison.curve, curves);
  return {{std::move(curves), std::move(costs)}};
}

}  // namespace epistep
