// Dates whose year, month, week and day stand in columns of their own.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>

#include "support/calendar.hpp"
#include "table/columns.hpp"

namespace epistep {
namespace {

/// Some may be missing.
bool holds_whole_numbers(const Data::Column& column, double least, double most) {
  bool has_any = false;
  for (std::size_t r = 0; r < column.values.size(); ++r) {
    const double value = column.values[r];
    if (is_missing(column.text[r])) continue;
    if (!(value >= least && value <= most && value == std::floor(value))) return false;
    has_any = true;
  }
  return has_any;
}

const Data::Column* first_column(const Data& data,
                                 const std::function<bool(const Data::Column&)>& test) {
  const auto found = std::ranges::find_if(data.columns, test);
  return found == data.columns.end() ? nullptr : &*found;
}

const Data::Column* years_of(const Data& data) {
  return first_column(data, [](const Data::Column& column) {
    return names_years(column.name) && holds_whole_numbers(column, 1000, 9998);
  });
}

/// It goes first, and is named "date" unless that is taken.
Data::Column& add_dates(std::vector<double> days, const char* other_name, Data& data) {
  const bool is_taken = std::ranges::any_of(
      data.columns, [](const Data::Column& column) { return folded(column.name) == "date"; });
  Data::Column dates{is_taken ? other_name : "date", Data::Column::Kind::Date, {}, std::move(days)};
  for (const double day : dates.values) dates.text.push_back(date_text(day));
  return *data.columns.insert(data.columns.begin(), std::move(dates));
}

}  // namespace

bool join_year_and_week(const Sheet& sheet, const DataOptions& options, Weeks weeks, Data& data) {
  const Data::Column* const year = years_of(data);
  const Data::Column* const week = first_column(data, [&](const Data::Column& column) {
    return names_weeks(column.name) && holds_whole_numbers(column, 0, 99) &&
           (!names_weeks(options.time_column) ||
            folded(options.time_column) == folded(column.name));
  });
  if (year == nullptr || week == nullptr) return false;
  const auto up_to_a_fault = [&] {
    std::vector<double> days;
    for (std::size_t r = 0; r < data.lines.size(); ++r) {
      const std::optional<double> day =
          std::isnan(year->values[r] + week->values[r])
              ? std::nan("")
              : first_day_of_week(static_cast<int>(year->values[r]),
                                  static_cast<int>(week->values[r]), weeks);
      if (!day) break;
      days.push_back(*day);
    }
    return days;
  };
  std::vector<double> days = up_to_a_fault();
  const std::size_t fault = days.size();
  // A week 53 may exist in one calendar alone.
  if (fault < data.lines.size() && options.weeks.empty()) {
    weeks = weeks == Weeks::Iso ? Weeks::Mmwr : Weeks::Iso;
    days = up_to_a_fault();
  }
  if (days.size() < data.lines.size())
    sheet.fail(data.lines[fault], fmt::format("the year {} has no week {} in that calendar",
                                              year->text[fault], week->text[fault]));
  const std::string parts = fmt::format("'{}' and '{}'", year->name, week->name);
  Data::Column& dates = add_dates(std::move(days), "week_start", data);
  dates.holds_weeks = true;
  data.notes.push_back(
      note_on_weeks(fmt::format("'{}' comes from {}, as", dates.name, parts), weeks, options));
  if (options.time_column.empty() || names_weeks(options.time_column)) data.time_column = 0;
  return true;
}

bool join_year_month_and_day(const Sheet& sheet, bool needs_day, Data& data) {
  const Data::Column* const year = years_of(data);
  const Data::Column* const month = first_column(data, [](const Data::Column& column) {
    return names_months(column.name) && !mentions(column.name, {"day"}) &&
           (holds_whole_numbers(column, 0, 99) || month_named(folded(column.text[0])) > 0);
  });
  const Data::Column* const day = first_column(data, [](const Data::Column& column) {
    const std::string name = folded(column.name);
    return std::set<std::string>{"day", "tag",    "jour",         "día",
                                 "dia", "giorno", "day of month", "day_of_month"}
               .contains(name) ||
           name.ends_with("_day");
  });
  // A day beyond 31 counts from some start, and the month is then only a label.
  if (year == nullptr || month == nullptr || needs_day != (day != nullptr) ||
      (needs_day && !holds_whole_numbers(*day, 1, 31)))
    return false;
  std::vector<double> days;
  for (std::size_t r = 0; r < data.lines.size(); ++r) {
    const bool is_whole = !is_missing(year->text[r]) && !is_missing(month->text[r]) &&
                          !(needs_day && is_missing(day->text[r]));
    const std::optional<double> date =
        !is_whole ? std::nan("")
                  : day_number(static_cast<int>(year->values[r]),
                               month->values[r] < 100 && month->values[r] > 0
                                   ? static_cast<int>(month->values[r])
                                   : month_named(folded(month->text[r])),
                               needs_day ? static_cast<int>(day->values[r]) : 1);
    if (!date)
      sheet.fail(data.lines[r],
                 fmt::format("the year {} has no {}month {}", year->text[r],
                             needs_day ? "day " + day->text[r] + " in " : "", month->text[r]));
    days.push_back(*date);
  }
  const std::string parts =
      needs_day ? fmt::format("'{}', '{}' and '{}'", year->name, month->name, day->name)
                : fmt::format("'{}' and '{}', as the first of each month", year->name, month->name);
  Data::Column& dates = add_dates(std::move(days), "whole_date", data);
  dates.holds_months = !needs_day;
  data.notes.push_back(fmt::format("'{}' comes from {}", dates.name, parts));
  data.time_column = 0;
  return true;
}

}  // namespace epistep
