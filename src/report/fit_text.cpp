#include "report/fit_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "epistep/text.hpp"
#include "report/phrases.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// An interval's ends are found to about four digits of its width.
std::string limit_text(double value) {
  return std::isinf(value) ? "no limit" : std::isnan(value) ? "" : fmt::format("{:.5g}", value);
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

std::string_view noise_words(const std::string& noise) {
  return noise == "negbin"    ? "negative binomial"
         : noise == "poisson" ? "Poisson"
         : noise == "normal"  ? "normal"
                              : "log-normal";
}

}  // namespace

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
  for (const Estimate& estimate : result.derived) add(estimate.name, estimate);
  return table;
}

std::string observed_name(const FittedSeries& series, const std::string& name) {
  return series.is_difference ? "diff(" + name + ")" : name;
}

std::vector<std::string> series_lines(const FitResult& result) {
  const auto stem = [](const FittedSeries& series) {
    return series.column.substr(0, series.column.find('['));
  };
  std::vector<std::string> lines;
  for (auto first = result.series.begin(); first != result.series.end();) {
    std::size_t count = first->count;
    auto end = first + 1;
    for (; end != result.series.end() && end->is_declared && end->expression == first->expression &&
           stem(*end) == stem(*first);
         ++end)
      count += end->count;
    const std::string what =
        first->is_declared
            ? fmt::format("{} ~ {}",
                          observed_name(*first, end - first > 1 ? stem(*first) : first->column),
                          first->expression)
            : fmt::format("{} = {}, with {} noise", first->column, first->expression,
                          noise_words(first->noise));
    lines.push_back(fmt::format("{}: {} value{}{}.", what, count, count == 1 ? "" : "s",
                                end - first > 1 ? fmt::format(" in {} strata", end - first) : ""));
    first = end;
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

std::span<const std::vector<double>> series_columns(const FitResult& result, std::size_t series) {
  const std::size_t width = 2 + result.levels.size();
  return std::span(result.table.columns).subspan(1 + series * width, width);
}

TextTable forecast_table(const FitResult& result, std::size_t series) {
  const std::optional<Calendar>& calendar = result.table.calendar;
  TextTable table{{"time"}};
  if (calendar) table.header.emplace_back("date");
  for (const double level : result.levels)
    table.header.push_back(level == 0.5 ? "median" : short_text(100 * level) + " %");
  for (std::size_t row = result.data_rows; row < result.table.rows(); ++row) {
    const double time = result.table.columns[0][row];
    if (std::isnan(series_columns(result, series)[1][row])) continue;
    std::vector<std::string>& cells = table.rows.emplace_back(1, short_text(time));
    if (calendar) cells.push_back(calendar->date(time));
    for (const std::vector<double>& column : series_columns(result, series).subspan(2)) {
      const double value = column[row];
      cells.push_back(std::abs(value) >= 1000 ? cell_text(std::round(value))
                                              : fmt::format("{:.3g}", value));
    }
  }
  return table;
}

std::string fit_text(const FitResult& result) {
  std::string text = join(series_lines(result), "\n") + "\n\n" + aligned(estimate_table(result));
  text +=
      fmt::format("\nLog-likelihood {:.4f}, AIC {:.2f}, sum of squares {}.\n{}\n",
                  result.log_likelihood, result.aic, short_text(result.rss), search_line(result));
  for (const DerivedCurve& curve : result.curves) {
    const double time = result.table.columns[0][result.data_rows - 1];
    const auto k =
        static_cast<std::size_t>(std::ranges::lower_bound(curve.time, time) - curve.time.begin());
    text +=
        fmt::format("{} at the last row of the data is {:.4g}, with 95 % from {:.4g} to {:.4g}.\n",
                    curve.name, curve.value[k], curve.lower[k], curve.upper[k]);
  }
  for (std::size_t s = 0; s < result.series.size() && !result.levels.empty(); ++s)
    text += fmt::format("\nForecast of {}:\n{}",
                        observed_name(result.series[s], result.series[s].column),
                        aligned(forecast_table(result, s)));
  return text;
}

}  // namespace epistep
