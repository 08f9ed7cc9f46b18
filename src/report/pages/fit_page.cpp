// A fit, for the terminal and as a page.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "epistep/plots.hpp"
#include "epistep/report.hpp"
#include "epistep/text.hpp"
#include "report/pages/row_sample.hpp"
#include "report/phrases.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// An interval's ends are found to about four digits of its width.
std::string limit_text(double value) {
  return std::isinf(value) ? "no limit" : std::isnan(value) ? "" : fmt::format("{:.5g}", value);
}

TextTable estimate_table(const FitResult& result) {
  const bool has_intervals = !std::isnan(result.estimates.front().lower);
  TextTable table{{"", "estimate", "95 % from", "to"}};
  const auto add = [&](const std::string& name, const Estimate& estimate) {
    table.rows.push_back(
        {name, short_text(estimate.value), limit_text(estimate.lower), limit_text(estimate.upper)});
    table.rows.back().resize(table.header.size());
  };
  if (!has_intervals) table.header.resize(2);
  for (const Estimate& estimate : result.estimates) add(estimate.name, estimate);
  for (const FittedSeries& series : result.series) {
    if (series.spread) add(series.spread->name + " of " + series.column, *series.spread);
  }
  if (result.r0) add("R0", *result.r0);
  return table;
}

std::vector<std::string> series_lines(const FitResult& result) {
  std::vector<std::string> lines;
  for (const FittedSeries& series : result.series) {
    lines.push_back(fmt::format("{} = {}, with {} noise: {} value{}.", series.column,
                                series.expression,
                                series.noise == "negbin"    ? "negative binomial"
                                : series.noise == "poisson" ? "Poisson"
                                : series.noise == "normal"  ? "normal"
                                                            : "log-normal",
                                series.count, series.count == 1 ? "" : "s"));
  }
  return lines;
}

std::string search_line(const FitResult& result) {
  std::string text = result.converged ? "Converged" : "Did not converge";
  if (result.starts > 1)
    text += fmt::format("; {} of {} starts led here", result.starts_at_best, result.starts);
  if (!result.differenced.empty())
    text += "; the gradient by " + join(result.differenced) + " is from differences";
  return text + ".";
}

/// The columns of one series in the result's table: observed, fitted, then the quantiles.
std::span<const std::vector<double>> series_columns(const FitResult& result, std::size_t s) {
  const std::size_t width = 2 + result.levels.size();
  return std::span(result.table.columns).subspan(1 + s * width, width);
}

TextTable forecast_table(const FitResult& result, std::size_t s) {
  const std::optional<Calendar>& calendar = result.table.calendar;
  TextTable table{{"time"}};
  if (calendar) table.header.emplace_back("date");
  for (const double level : result.levels)
    table.header.push_back(level == 0.5 ? "median" : short_text(100 * level) + " %");
  for (std::size_t row = result.data_rows; row < result.table.rows(); ++row) {
    const double time = result.table.columns[0][row];
    std::vector<std::string>& cells = table.rows.emplace_back(1, short_text(time));
    if (calendar) cells.push_back(calendar->date(time));
    for (const std::vector<double>& column : series_columns(result, s).subspan(2)) {
      const double value = column[row];
      cells.push_back(std::abs(value) >= 1000 ? cell_text(std::round(value))
                                              : fmt::format("{:.3g}", value));
    }
  }
  return table;
}

std::string aligned(const TextTable& table) {
  std::vector<std::vector<std::string>> rows = table.rows;
  rows.insert(rows.begin(), table.header);
  std::vector<std::size_t> widths(table.header.size());
  for (const std::vector<std::string>& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c)
      widths[c] = std::max(widths[c], character_count(row[c]));
  }
  std::string text;
  for (const std::vector<std::string>& row : rows) {
    text += row[0] + std::string(widths[0] - character_count(row[0]), ' ');
    for (std::size_t c = 1; c < row.size(); ++c)
      text += std::string(3 + widths[c] - character_count(row[c]), ' ') + row[c];
    text += '\n';
  }
  return text;
}

/// Between the rows too, where the expression has a value there.
Series fitted_curve(const Model& model, const FitOptions& options, const FitResult& result,
                    std::size_t s) {
  const std::vector<double>& times = result.table.columns[0];
  Series curve{"fitted", times, series_columns(result, s)[1], Series::Style::Line, {}, 0};
  if (result.series[s].is_counted || times.size() > 200) return curve;
  RunOptions fine{result.parameters, options.run.from, times.back()};
  fine.columns = {result.series[s].expression};
  fine.solver = options.run.solver;
  const Table rows = run(model, fine).table;
  curve.x.clear();
  curve.y.clear();
  for (std::size_t row = 0; row < rows.rows(); ++row) {
    if (options.since && rows.columns[0][row] < times.front()) continue;
    curve.x.push_back(rows.columns[0][row]);
    curve.y.push_back(rows.columns[1][row]);
  }
  return curve;
}

}  // namespace

Figure plot_fit(const Model& model, const FitOptions& options, const FitResult& result, bool log) {
  Figure figure;
  const std::vector<double>& times = result.table.columns[0];
  for (std::size_t s = 0; s < result.series.size(); ++s) {
    const auto columns = series_columns(result, s);
    Panel& panel =
        figure.panels.emplace_back(Panel{"", time_axis(model), {result.series[s].column, log}});
    for (std::size_t low = 0; 2 * low + 1 < result.levels.size(); ++low) {
      const std::size_t high = result.levels.size() - 1 - low;
      panel.series.push_back(
          {short_text(100 * (result.levels[high] - result.levels[low])) + " % band", times,
           columns[2 + low], Series::Style::Band, columns[2 + high], 0});
    }
    panel.series.push_back(fitted_curve(model, options, result, s));
    panel.series.push_back({"observed", times, columns[0], Series::Style::Points, {}, -1});
  }
  return figure;
}

std::string fit_text(const FitResult& result) {
  std::string text = join(series_lines(result), "\n") + "\n\n" + aligned(estimate_table(result));
  text +=
      fmt::format("\nLog-likelihood {:.4f}, AIC {:.2f}, sum of squares {}.\n{}\n",
                  result.log_likelihood, result.aic, short_text(result.rss), search_line(result));
  for (std::size_t s = 0; s < result.series.size() && !result.levels.empty(); ++s)
    text += fmt::format("\nForecast of {}:\n{}", result.series[s].column,
                        aligned(forecast_table(result, s)));
  return text;
}

Report report_fit(const Model& model, const FitOptions& options, const FitResult& result,
                  bool log) {
  Report report = Report::about(model, "A fit");
  report.warnings = result.warnings;
  Report::Highlights highlights;
  if (result.r0) highlights.items.emplace_back("R0", fmt::format("{:.3g}", result.r0->value));
  highlights.items.insert(highlights.items.end(),
                          {{"Log-likelihood", fmt::format("{:.2f}", result.log_likelihood)},
                           {"AIC", fmt::format("{:.2f}", result.aic)},
                           {"Sum of squares", cell_text(result.rss)}});
  report.sections = {
      {"Estimates",
       {highlights, estimate_table(result),
        Report::Remark{
            search_line(result) +
            (options.intervals ? " The intervals are from the profile likelihood." : "")}}},
      {"Model and data", {plot_fit(model, options, result, log)}}};
  for (const std::string& line : series_lines(result))
    report.sections.back().blocks.emplace_back(Report::Remark{line});
  for (const std::string& note : result.notes)
    report.sections.back().blocks.emplace_back(Report::Remark{"Note: " + note + "."});
  for (std::size_t s = 0; s < result.series.size() && !result.levels.empty(); ++s) {
    report.sections.push_back(
        {"Forecast of " + result.series[s].column,
         {forecast_table(result, s),
          Report::Remark{
              "Quantiles of what will be reported, from the doubt about the estimates and "
              "from the noise. They take the model to be right."}}});
  }
  report.sections.push_back(table_section("Observed and fitted values", excerpt(result.table)));
  report.add_model(model, result.parameters);
  return report;
}

}  // namespace epistep
