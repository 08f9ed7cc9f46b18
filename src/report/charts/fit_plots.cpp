#include "report/charts/fit_plots.hpp"

#include <algorithm>
#include <cmath>

#include "epistep/error.hpp"
#include "report/fit_text.hpp"
#include "report/phrases.hpp"
#include "stats/distribution.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// The rows of the table that a series has, once for each time.
std::vector<std::size_t> own_rows(const FitResult& result, std::size_t s) {
  const std::vector<double>& times = result.table.columns[0];
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < times.size(); ++row) {
    if (!std::isnan(series_columns(result, s)[1][row]) &&
        (rows.empty() || times[rows.back()] != times[row]))
      rows.push_back(row);
  }
  return rows;
}

std::vector<double> at_rows(const std::vector<double>& column,
                            const std::vector<std::size_t>& rows) {
  std::vector<double> values;
  for (const std::size_t row : rows) values.push_back(column[row]);
  return values;
}

RunOptions fitted_run(const FitOptions& options, const FitResult& result,
                      const std::string& column) {
  RunOptions fine{result.parameters, options.run.from, result.table.columns[0].back()};
  fine.columns = {column};
  fine.solver = options.run.solver;
  return fine;
}

/// The one column of a run, from a time on.
Series curve_from(const Table& rows, double first, const std::string& name) {
  const auto skipped = std::ranges::lower_bound(rows.columns[0], first) - rows.columns[0].begin();
  return {name,
          {rows.columns[0].begin() + skipped, rows.columns[0].end()},
          {rows.columns[1].begin() + skipped, rows.columns[1].end()},
          Series::Style::Line,
          {},
          0};
}

/// Between the rows too, where the expression has a value there.
Series fitted_curve(const Model& model, const FitOptions& options, const FitResult& result,
                    std::size_t s, const std::vector<std::size_t>& rows) {
  const FittedSeries& series = result.series[s];
  const std::vector<double> times = at_rows(result.table.columns[0], rows);
  const bool reads_row =
      series.is_declared || series.expression.find("column") != std::string::npos;
  if (series.is_counted || reads_row || times.size() > 200 || result.is_bayesian ||
      options.sum_over || result.filter)
    return {result.filter ? "predicted" : "fitted",
            times,
            at_rows(series_columns(result, s)[1], rows),
            Series::Style::Line,
            {},
            0};
  return curve_from(run(model, fitted_run(options, result, series.expression)).table,
                    options.since ? times.front() : -HUGE_VAL, "fitted");
}

/// The lower levels of the bands: of those that have a mirror image, the nearest to the usual two.
std::vector<double> band_levels(const FitResult& result) {
  if (result.levels.empty()) return {0.025, 0.25};
  std::vector<double> paired;
  for (const double level : result.levels) {
    const auto is_mirror = [&](double other) { return std::abs(level + other - 1) < 1e-9; };
    if (level < 0.5 && std::ranges::any_of(result.levels, is_mirror)) paired.push_back(level);
  }
  if (paired.size() <= 2) return paired;
  const auto nearest = [&](double usual) {
    return std::ranges::min(paired, {}, [&](double level) { return std::abs(level - usual); });
  };
  return {nearest(0.025), nearest(0.25)};
}

/// Without a forecast there are no draws, and the bands are those of the noise at the estimates.
std::vector<double> band_edge(const FitResult& result, std::size_t s,
                              const std::vector<std::size_t>& rows, double level) {
  const auto drawn = std::ranges::lower_bound(result.levels, level - 1e-9);
  if (drawn != result.levels.end())
    return at_rows(series_columns(result, s)[2 + (drawn - result.levels.begin())], rows);
  const FittedSeries& series = result.series[s];
  const Distribution* const distribution = find_distribution(series.noise);
  std::vector<double> edge(rows.size(), std::nan(""));
  for (std::size_t k = 0; k < rows.size() && distribution != nullptr && !series.arguments.empty();
       ++k) {
    const std::vector<double>& arguments = series.arguments[rows[k]];
    const bool is_finite =
        std::ranges::all_of(arguments, [](double each) { return std::isfinite(each); });
    if (!arguments.empty() && is_finite && distribution->fault(arguments).empty())
      edge[k] = distribution->quantile(level, arguments);
  }
  return edge;
}

/// A line across the panel's values, between the last row of the data and the first beyond.
void mark_forecast(const FitResult& result, Panel& panel) {
  const std::vector<double>& times = result.table.columns[0];
  if (result.data_rows == 0 || result.data_rows >= times.size()) return;
  double low = panel.y.log ? HUGE_VAL : 0;
  double high = -HUGE_VAL;
  for (const Series& series : panel.series) {
    for (const std::vector<double>* values : {&series.y, &series.upper}) {
      for (const double value : *values) {
        if (!std::isfinite(value) || (value <= 0 && panel.y.log)) continue;
        low = std::min(low, value);
        high = std::max(high, value);
      }
    }
  }
  const double time = (times[result.data_rows - 1] + times[result.data_rows]) / 2;
  panel.series.push_back(
      {"forecast starts", {time, time}, {low, high}, Series::Style::Dashed, {}, -1});
}

Series level_line(const std::string& name, const std::vector<double>& times, double level) {
  return {name, {times.front(), times.back()}, {level, level}, Series::Style::Line, {}, -1};
}

Panel series_panel(const Model& model, const FitOptions& options, const FitResult& result,
                   std::size_t s, const std::vector<std::size_t>& rows) {
  const std::vector<double>& times = result.table.columns[0];
  Panel panel{"", time_axis(model), {observed_name(result.series[s], result.series[s].column)}};
  for (const double low : band_levels(result)) {
    panel.series.push_back({short_text(100 - 200 * low) + " % band", at_rows(times, rows),
                            band_edge(result, s, rows, low), Series::Style::Band,
                            band_edge(result, s, rows, 1 - low), 0});
  }
  panel.series.push_back(fitted_curve(model, options, result, s, rows));
  if (rows.empty() || rows.front() >= result.data_rows) return panel;
  const auto count =
      static_cast<std::ptrdiff_t>(options.sum_over ? result.data_rows : times.size());
  const std::vector<double>& observed = series_columns(result, s)[0];
  panel.series.push_back({"observed",
                          {times.begin(), times.begin() + count},
                          {observed.begin(), observed.begin() + count},
                          Series::Style::Points,
                          {},
                          -1});
  return panel;
}

/// The band of a long forecast may be so wide that it would flatten the data.
void keep_data_in_view(Panel& panel) {
  double of_lines = 0;
  double of_bands = 0;
  for (const Series& series : panel.series) {
    for (const double value : series.y) of_lines = std::fmax(of_lines, value);
    for (const double value : series.upper) of_bands = std::fmax(of_bands, value);
  }
  if (panel.y.log || of_lines == 0 || of_bands < 4 * of_lines) return;
  panel.y.high = 2.5 * of_lines;
  panel.title = panel.y.label + " (the bands go higher than the chart)";
}

bool is_reproduction(const DerivedCurve& curve) { return curve.expression == "Rt()"; }

Panel curve_panel(const Model& model, const FitResult& result, const DerivedCurve& curve,
                  bool log) {
  const bool is_positive = std::ranges::none_of(curve.lower, [](double each) { return each < 0; });
  Panel panel{"", time_axis(model), {curve.name, log && is_positive}};
  panel.series = {
      {"95 % band", curve.time, curve.lower, Series::Style::Band, curve.upper, 0},
      {result.filter ? "median" : "fitted", curve.time, curve.value, Series::Style::Line, {}, 0}};
  if (is_reproduction(curve)) panel.series.push_back(level_line("threshold", curve.time, 1));
  mark_forecast(result, panel);
  return panel;
}

/// From a sweep over some hundred of the draws.
std::optional<Panel> reproduction_bands(const Model& model, const FitOptions& options,
                                        const FitResult& result, const Table& draws) {
  SweepOptions over{
      .run = fitted_run(options, result, "Rt()"), .seed = options.seed, .threads = options.threads};
  over.run.every =
      (*over.run.until - options.run.from.value_or(result.table.columns[0].front())) / 300;
  for (const Estimate& each : result.estimates) {
    over.run.parameters.erase(each.name);
    Variation& own = over.vary.emplace_back(
        Variation{each.name, Variation::Kind::List, {}, 0, !over.vary.empty()});
    const std::vector<double>& all = draws[each.name];
    for (std::size_t k = 0; k < all.size(); k += 1 + all.size() / 600) own.values.push_back(all[k]);
  }
  const Table rows = sweep_quantiles(model, over, {0.025, 0.5, 0.975}).table;
  const auto from = [&](std::size_t column) {
    return curve_from({{}, {rows.columns[0], rows.columns[column]}},
                      options.since.value_or(-HUGE_VAL), "median");
  };
  const Series median = from(2);
  if (std::ranges::none_of(median.y, [](double value) { return std::isfinite(value); })) return {};
  Panel panel{"",
              time_axis(model),
              {"Rt"},
              {{"95 % band", median.x, from(1).y, Series::Style::Band, from(3).y, 0},
               median,
               level_line("threshold", median.x, 1)}};
  mark_forecast(result, panel);
  return panel;
}

}  // namespace

Figure plot_fit(const Model& model, const FitOptions& options, const FitResult& result, bool log) {
  Figure figure;
  for (std::size_t s = 0; s < result.series.size(); ++s) {
    const std::vector<std::size_t> rows = own_rows(result, s);
    if (!options.sum_over) {
      Panel& panel = figure.panels.emplace_back(series_panel(model, options, result, s, rows));
      panel.y.log = log;
      keep_data_in_view(panel);
      mark_forecast(result, panel);
      continue;
    }
    // Totals are on another scale than the data.
    const auto later = std::ranges::lower_bound(rows, result.data_rows);
    for (const auto& part : {std::vector(rows.begin(), later), std::vector(later, rows.end())})
      figure.panels.emplace_back(series_panel(model, options, result, s, part)).y.log = log;
    figure.panels.back().title =
        "Forecast of totals over " + duration_text(model, *options.sum_over);
  }
  for (const DerivedCurve& curve : result.curves) {
    figure.panels.push_back(curve_panel(model, result, curve, log));
  }
  return figure;
}

Figure plot_filtered_states(const Model& model, const FitResult& result, bool log) {
  Figure figure;
  for (const DerivedCurve& state : result.filter.value().states) {
    if (!is_reproduction(state)) figure.panels.push_back(curve_panel(model, result, state, log));
  }
  figure.columns = figure.panels.size() > 2 ? 2 : 1;
  return figure;
}

Figure plot_filter_diagnostics(const Model& model, const FilterSummary& filter) {
  const auto panel = [&](Axis y, const std::vector<double>& values) {
    return Panel{"",
                 time_axis(model),
                 std::move(y),
                 {{"",
                   filter.time,
                   values,
                   values.size() > 150 ? Series::Style::Line : Series::Style::LineAndPoints,
                   {},
                   0}}};
  };
  return {{panel({"Effective particles", true, 1, static_cast<double>(filter.particles)},
                 filter.effective_particles),
           panel({"Conditional log-likelihood"}, filter.conditional_log_likelihood)}};
}

Figure plot_profiles(const FilterSummary& filter) {
  Figure figure{{}, 2};
  for (const ProfileCurve& each : filter.profiles) {
    const double low = each.value.front();
    figure.panels.push_back({"",
                             {each.name, low > 0 && each.value.back() > 20 * low},
                             {"Log-likelihood"},
                             {{"", each.value, each.log_likelihood, Series::Style::Points, {}, -1},
                              {"", each.value, each.smoothed, Series::Style::Line, {}, 0},
                              {"",
                               {low, each.value.back()},
                               {each.cutoff, each.cutoff},
                               Series::Style::Dashed,
                               {},
                               -1}}});
  }
  return figure;
}

Figure plot_residuals(const Model& model, const FitResult& result) {
  Figure figure;
  const auto first = result.table.columns[0].begin();
  const std::vector<double> times(first, first + static_cast<std::ptrdiff_t>(result.data_rows));
  Series zero = level_line("", times, 0);
  zero.style = Series::Style::Dashed;
  for (const FittedSeries& series : result.series) {
    std::vector<double> residuals = series.residuals;
    residuals.resize(times.size(), std::nan(""));
    figure.panels.push_back({"",
                             time_axis(model),
                             {"Residual of " + series.column},
                             {{"", times, residuals, Series::Style::Points, {}, 0}, zero}});
  }
  return figure;
}

std::optional<Panel> plot_reproduction(const Model& model, const FitOptions& options,
                                       const FitResult& result, const Table& draws) {
  if (std::ranges::any_of(result.curves, is_reproduction)) return {};
  if (result.filter) {
    const auto curve = std::ranges::find_if(result.filter->states, is_reproduction);
    if (curve == result.filter->states.end()) return {};
    return curve_panel(model, result, *curve, false);
  }
  try {
    if (draws.rows() > 0) return reproduction_bands(model, options, result, draws);
    Series curve = curve_from(run(model, fitted_run(options, result, "Rt()")).table,
                              options.since.value_or(-HUGE_VAL), "fitted");
    if (std::ranges::none_of(curve.y, [](double value) { return std::isfinite(value); })) return {};
    Panel panel{"", time_axis(model), {"Rt"}, {level_line("threshold", curve.x, 1), curve}};
    mark_forecast(result, panel);
    return panel;
  } catch (const Error&) {
    return {};
  }
}

}  // namespace epistep
