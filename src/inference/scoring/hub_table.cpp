// Model output in the hubverse's format: columns for the task, and then `output_type`,
// `output_type_id` and `value`.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "epistep/error.hpp"
#include "inference/scoring/periods.hpp"
#include "support/calendar.hpp"
#include "support/text.hpp"
#include "table/data_rows.hpp"

namespace epistep {
namespace {

const Calendar& calendar_for_hub(const std::optional<Calendar>& calendar) {
  if (!calendar)
    throw InputError(
        "a hub's table has dates, so the model needs a line such as 'start 2020-03-01'");
  return *calendar;
}

const std::string* given_column(const HubOptions& options, std::string_view name) {
  const auto found =
      std::ranges::find_if(options.columns, [&](const auto& each) { return each.first == name; });
  return found == options.columns.end() ? nullptr : &found->second;
}

/// "cases" of "wk inc diff(cases)".
std::string column_of_target(std::string target) {
  if (target.starts_with("wk inc ")) target.erase(0, 7);
  return target.starts_with("diff(") ? target.substr(5, target.size() - 6) : target;
}

void keep_chosen(const HubOptions& options, std::vector<Forecast>& forecasts) {
  std::set<std::string> columns;
  for (const Forecast& each : forecasts) columns.insert(column_of_target(each.target));
  for (const std::string& name : options.series) {
    if (!columns.contains(name))
      throw InputError(fmt::format("--hub-series: '{}' has no forecast; {}", name,
                                   suggest_or_list(name, {columns.begin(), columns.end()})));
  }
  if (!options.series.empty())
    std::erase_if(forecasts, [&](const Forecast& each) {
      return std::ranges::count(options.series, column_of_target(each.target)) == 0;
    });
  if (given_column(options, "target") != nullptr &&
      (options.series.empty() ? columns.size() : options.series.size()) > 1)
    throw InputError(fmt::format("one target cannot stand for {}; choose with --hub-series",
                                 join({columns.begin(), columns.end()}, " and ")));
}

Data write_hub(const std::vector<Forecast>& forecasts, const Calendar& calendar,
               const HubOptions& options) {
  if (static_cast<double>(forecasts.size()) * (23 + static_cast<double>(options.samples)) > 5e6)
    throw InputError("the hub's table would have more than 5e6 rows; take fewer --hub-samples");
  const std::string* const target = given_column(options, "target");
  std::set<std::string> labels;
  for (const Forecast& each : forecasts) {
    for (const auto& [name, label] : each.labels) labels.insert(name);
  }
  DataRows rows("the hub's table");
  const auto add = [&](const Forecast& each, const char* type, double id, double value) {
    rows.begin_row();
    rows.date("reference_date", calendar.start + each.origin * calendar.days_per_unit);
    rows.text("target", target != nullptr ? *target : each.target);
    rows.number("horizon", each.horizon);
    rows.date("target_end_date", calendar.start + each.time * calendar.days_per_unit);
    for (const std::string& name : labels) {
      const auto own =
          std::ranges::find_if(each.labels, [&](const auto& x) { return x.first == name; });
      rows.text(name, own == each.labels.end() ? "" : own->second);
    }
    for (const auto& [name, text] : options.columns) {
      if (name != "target" && name != "reference_date") rows.text(name, text);
    }
    rows.text("output_type", type);
    rows.number("output_type_id", id);
    rows.number("value", value);
  };
  for (const Forecast& each : forecasts) {
    for (std::size_t k = 0; k < each.levels.size(); ++k)
      add(each, "quantile", each.levels[k], each.quantiles.at(k));
  }
  // A number stands for one draw of the model, over all horizons and series.
  for (const Forecast& each : forecasts) {
    if (options.samples > each.samples.size())
      throw InputError(fmt::format("--hub-samples is at most {} here", each.samples.size()));
    for (std::size_t k = 0; k < options.samples; ++k)
      add(each, "sample", static_cast<double>(k + 1),
          each.samples[k * each.samples.size() / options.samples]);
  }
  return std::move(rows).finish();
}

/// On the model's axis.
double reference_time(const FitResult& result, const Calendar& calendar,
                      const HubOptions& options) {
  double day = -HUGE_VAL;
  double spacing = 0;
  for (const FittedSeries& each : result.series) {
    const SeriesPaths& paths = each.paths;
    if (paths.observed.empty()) continue;
    const double last = paths.ends.at(paths.observed.size() - 1);
    // Weekly rows decide on which day a week ends.
    const double own = std::round(paths.spacing * calendar.days_per_unit);
    if (own > 7 || own < spacing) continue;
    if (std::exchange(spacing, own) < own) day = -HUGE_VAL;
    day = std::max(day, std::floor(calendar.start + last * calendar.days_per_unit + 1e-5));
  }
  if (!std::isfinite(day))
    throw InputError("a hub's table needs daily or weekly data, and --forecast");
  constexpr double a_saturday = 2;
  if (spacing < 7) day = a_saturday + 7 * std::floor((day - a_saturday) / 7);
  if (const std::string* const given = given_column(options, "reference_date")) {
    const std::optional<double> own = parse_iso_date(*given);
    if (!own)
      throw InputError(
          fmt::format("the reference_date '{}' is no date such as 2024-01-06", *given));
    if (spacing == 7 && std::fmod(*own - day, 7) != 0)
      throw InputError(fmt::format(
          "the reference_date {} ends no week of the data, as {} does; if each row's date starts "
          "its week, give --dated start",
          *given, date_text(day)));
    day = *own;
  }
  return (day - calendar.start) / calendar.days_per_unit;
}

}  // namespace

Data hub_table(const FitOptions& fitted, const FitResult& result, const HubOptions& options) {
  const Calendar& calendar = calendar_for_hub(result.table.calendar);
  const double reference = reference_time(result, calendar, options);
  const double week = 7 / calendar.days_per_unit;
  std::vector<Forecast> forecasts;
  for (const FittedSeries& series : result.series) {
    SeriesPaths paths = series.paths;
    // A row may have a time of day.
    for (double& end : paths.ends)
      end = (std::floor(calendar.start + end * calendar.days_per_unit + 1e-5) - calendar.start) /
            calendar.days_per_unit;
    const Periods weeks{paths, week, true, week / 20};
    const std::size_t before = forecasts.size();
    for (std::size_t row = paths.observed.size(); row < paths.ends.size(); ++row) {
      const double horizon = std::round((paths.ends[row] - reference) / week);
      if (forecasts.size() > before && forecasts.back().horizon == horizon) continue;
      Forecast own = weeks.forecast(reference, horizon + 0, levels_to_score(fitted));
      if (!own.quantiles.empty()) forecasts.push_back(std::move(own));
    }
    const bool is_chosen = options.series.empty() ||
                           std::ranges::count(options.series, column_of_target(paths.column)) > 0;
    if (forecasts.size() == before && is_chosen)
      throw InputError(fmt::format(
          "the forecast of '{}' completes no week like that which ends on {}; give a longer "
          "--forecast and no --every, or leave it out with --hub-series",
          series.column, calendar.date(reference)));
  }
  keep_chosen(options, forecasts);
  return write_hub(forecasts, calendar, options);
}

Data hub_table(const BacktestResult& result, const HubOptions& options) {
  if (given_column(options, "reference_date") != nullptr || options.samples > 0)
    throw InputError("a back-test's table has its origins as reference dates, and no samples");
  std::vector<Forecast> forecasts = result.forecasts;
  keep_chosen(options, forecasts);
  return write_hub(forecasts, calendar_for_hub(result.calendar), options);
}

}  // namespace epistep
