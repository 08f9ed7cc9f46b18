#include "table/reshape.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "epistep/error.hpp"
#include "support/calendar.hpp"
#include "support/text.hpp"
#include "table/columns.hpp"

namespace epistep {
namespace {

/// Before the table grows. `--where` is applied in full later.
void drop_unwanted_rows(Sheet& sheet, const std::vector<std::string>& names,
                        const DataOptions& options) {
  for (const auto& [name, value] : options.where) {
    const std::size_t c = std::ranges::find(names, folded(name), folded) - names.begin();
    const auto differs = [&, wanted = folded(value)](const Sheet::Row& row) {
      return folded(sheet.at(row, c)) != wanted;
    };
    if (c < names.size() && !std::ranges::all_of(sheet.rows, differs))
      std::erase_if(sheet.rows, differs);
  }
}

/// Whether the rows are different things that were measured, and not strata of one.
bool rows_are_series(const Sheet& sheet, std::size_t column, const std::string& header) {
  const std::set<std::string> words{"column1", "variable", "series", "indicator",
                                    "measure", "metric",   "date"};
  std::set<std::string_view> seen{""};
  return words.contains(folded(header)) && std::ranges::all_of(sheet.rows, [&](const auto& row) {
           return seen.insert(sheet.at(row, column)).second;
         });
}

struct CountingPeriod {
  CountingPeriod(const Data::Column& time, const DataOptions& options)
      : is_weekly(options.count_by.front() == "week"),
        weeks(options.weeks == "mmwr" ? Weeks::Mmwr : Weeks::Iso) {
    if (!is_weekly && options.count_by.front() != "day")
      throw InputError(
          fmt::format("--count-by starts with day or week, not '{}'", options.count_by.front()));
    if (is_weekly && time.kind != Data::Column::Kind::Date)
      throw InputError(fmt::format("--count-by week needs dates, and '{}' has none", time.name));
    if (time.holds_months || (time.holds_weeks && !is_weekly))
      throw InputError(fmt::format("--count-by {}: the dates in '{}' are too coarse for that",
                                   options.count_by.front(), time.name));
    // Day 4 was a Monday.
    offset = !is_weekly ? 0 : weeks == Weeks::Iso ? 4 : 3;
    const auto first =
        std::ranges::find_if_not(time.values, [](double x) { return std::isnan(x); });
    if (time.holds_weeks && first != time.values.end()) offset = *first;
  }

  double length() const { return is_weekly ? 7 : 1; }
  double start_of(double time) const {
    return offset + length() * std::floor((time - offset) / length());
  }

  bool is_weekly;
  Weeks weeks;
  double offset = 0;
};

}  // namespace

bool turn_dates_down(Sheet& sheet, std::vector<std::string>& names, const DataOptions& options) {
  std::vector<std::size_t> dated;
  std::vector<std::size_t> labels;
  for (std::size_t c = 0; c < names.size(); ++c)
    (looks_like_date(names[c]) ? dated : labels).push_back(c);
  // A table with dates both ways, such as a reporting triangle, has its time already.
  if (options.wide || dated.size() < 2 || std::ranges::any_of(labels, [&](std::size_t c) {
        return looks_like_date(sheet.at(sheet.rows[0], c)) ||
               folded(names[c]) == folded(options.time_column);
      }))
    return false;
  drop_unwanted_rows(sheet, names, options);
  const bool are_series = labels.size() == 1 && rows_are_series(sheet, labels[0], names[labels[0]]);
  check_cells(static_cast<double>(dated.size() * sheet.rows.size()) *
                  (static_cast<double>(labels.size()) + 2),
              sheet.name);
  Sheet down{sheet.name, sheet.delimiter, sheet.text, {}, {}, sheet.notes};
  for (const std::size_t c : dated) {
    const Sheet::Cell date = down.store(names[c]);
    if (are_series) down.cells.push_back(date);
    for (const Sheet::Row& row : sheet.rows) {
      if (are_series) {
        down.cells.push_back(sheet.cell(row, c));
        continue;
      }
      for (const std::size_t label : labels) down.cells.push_back(sheet.cell(row, label));
      down.cells.insert(down.cells.end(), {date, sheet.cell(row, c)});
      down.end_row(row.line);
    }
    if (are_series) down.end_row(sheet.rows[0].line);
  }
  std::vector<std::string> own;
  if (are_series) {
    own.emplace_back("date");
    for (const Sheet::Row& row : sheet.rows) own.emplace_back(sheet.at(row, labels[0]));
  } else {
    for (const std::size_t label : labels) own.push_back(names[label]);
    own.insert(own.end(), {"date", "value"});
  }
  down.notes.push_back(
      fmt::format("the dates across the header are now the column 'date', {}; --wide leaves them",
                  are_series ? "and each row is a column" : "and the cells under them 'value'"));
  names = std::move(own);
  sheet = std::move(down);
  return true;
}

Data count_rows(const Data& list, const DataOptions& options) {
  if (!list.time_column)
    throw InputError(fmt::format(
        "--count-by: cannot tell which column of {} is the time; give --time-column", list.name));
  const Data::Column& time = list.columns[*list.time_column];
  const CountingPeriod period(time, options);
  Data counts{list.name,
              {{options.count_by.front() + "_start", time.kind, {}, {}, period.is_weekly}},
              {},
              0,
              list.notes};
  std::vector<const Data::Column*> by;
  for (std::size_t k = 1; k < options.count_by.size(); ++k) {
    by.push_back(&list[options.count_by[k]]);
    counts.columns.push_back({by.back()->name, by.back()->kind});
  }
  counts.columns.push_back({"count", Data::Column::Kind::Number});

  struct Group {
    std::size_t row;  ///< Its first.
    std::map<double, double> counts{};
  };
  std::vector<Group> groups;
  std::map<std::string, std::size_t> places;
  std::vector<std::size_t> dated;
  for (std::size_t r = 0; r < list.lines.size(); ++r) {
    if (std::isnan(time.values[r])) continue;
    dated.push_back(r);
    std::string labels;
    for (const Data::Column* const each : by) labels += folded(each->text[r]) + '\n';
    const auto [place, is_new] = places.try_emplace(std::move(labels), groups.size());
    if (is_new) groups.push_back({r});
    ++groups[place->second].counts[period.start_of(time.values[r])];
  }
  if (dated.empty())
    throw InputError(fmt::format("--count-by: no row of {} has a '{}'", list.name, time.name));
  const auto [earliest, latest] =
      std::ranges::minmax(dated, {}, [&](std::size_t r) { return time.values[r]; });
  const double first = period.start_of(time.values[earliest]);
  const double periods = (period.start_of(time.values[latest]) - first) / period.length() + 1;
  const std::string span = fmt::format("from {} on line {} to {} on line {}", time.text[earliest],
                                       list.lines[earliest], time.text[latest], list.lines[latest]);
  if (!(periods * static_cast<double>(groups.size()) <= 5e6))
    throw InputError(fmt::format("--count-by gives more than 5e6 rows, {} of {}", span, list.name));

  const auto add = [](Data::Column& column, double value) {
    column.values.push_back(value);
    column.text.push_back(column.kind == Data::Column::Kind::Date ? date_text(value)
                                                                  : exact_text(value));
  };
  for (std::size_t k = 0; k < static_cast<std::size_t>(periods); ++k) {
    const double start = first + static_cast<double>(k) * period.length();
    for (const Group& group : groups) {
      counts.lines.push_back(list.lines[group.row]);
      add(counts.columns.front(), start);
      for (std::size_t j = 0; j < by.size(); ++j) {
        counts.columns[j + 1].text.push_back(by[j]->text[group.row]);
        counts.columns[j + 1].values.push_back(by[j]->values[group.row]);
      }
      const auto found = group.counts.find(start);
      add(counts.columns.back(), found == group.counts.end() ? 0 : found->second);
    }
  }
  counts.notes.push_back(
      fmt::format("'count' counts {} rows by '{}', {}", dated.size(), time.name, span));
  if (dated.size() < list.lines.size())
    counts.notes.push_back(fmt::format("rows that are not counted, as they have no '{}': {}",
                                       time.name, list.lines.size() - dated.size()));
  if (period.is_weekly && !time.holds_weeks) {
    counts.notes.push_back(note_on_weeks("the counts are for", period.weeks, options));
    if (period.start_of(time.values[latest] + 1) == period.start_of(time.values[latest]))
      counts.notes.emplace_back(
          "the list ends within its last week, whose count may be incomplete");
  }
  return counts;
}

}  // namespace epistep
