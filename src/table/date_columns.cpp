#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "epistep/error.hpp"
#include "support/calendar.hpp"
#include "support/text.hpp"
#include "table/columns.hpp"
#include "table/dates.hpp"

namespace epistep {
namespace {

using Kind = Data::Column::Kind;
using Words = std::initializer_list<std::string_view>;

constexpr std::array<std::string_view, 3> order_names{"day-first", "month-first", "year-first"};

bool mentions(const std::string& text, Words words) {
  const std::string plain = folded(text);
  return std::ranges::any_of(
      words, [&](std::string_view word) { return plain.find(word) != std::string::npos; });
}

bool names_weeks(const std::string& name) {
  return mentions(name, {"week", "woche", "semaine", "semana", "settimana"}) ||
         folded(name) == "kw";
}

/// One column, under each order of day, month and year that reads all of it.
struct Readings {
  std::size_t column;
  std::vector<std::string> cells;
  std::map<std::size_t, std::vector<double>> by_order{};

  bool is_settled() const {
    return std::ranges::all_of(by_order, [&](const auto& entry) {
      return std::ranges::equal(entry.second, by_order.begin()->second,
                                [](double a, double b) { return a == b || std::isnan(a); });
    });
  }
};

class DateReader {
 public:
  DateReader(const Sheet& sheet, const DataOptions& options, const std::string& titles, Data& data)
      : sheet_(sheet), options_(options), data_(data) {
    std::string words = titles;
    for (const Data::Column& column : data.columns) words += column.name + " ";
    // The US CDC counts in MMWR weeks, and its downloads do not always say so.
    const bool is_american = mentions(words, {"mmwr", "epiweek", "epi week", "epi_week", "ilinet",
                                              "ilitotal", "fluview"}) &&
                             !mentions(words, {"isoweek", "iso week", "iso_week"});
    weeks_ =
        (options.weeks.empty() ? is_american : options.weeks == "mmwr") ? Weeks::Mmwr : Weeks::Iso;
  }

  void run() {
    std::vector<Readings> dated;
    for (std::size_t c = 0; c < data_.columns.size(); ++c) {
      if (Readings readings = read(c); !readings.by_order.empty())
        dated.push_back(std::move(readings));
    }
    for (const Readings& readings : dated) fill(readings, choose(readings, dated));
    const bool asks_for_weeks =
        names_weeks(options_.time_column) && data_[options_.time_column].kind != Kind::Date;
    if (dated.empty() || asks_for_weeks) join_year_and_week();
  }

 private:
  /// 20200301, 43891 and 2020-40 are dates only under a header that says so.
  static std::string spelled_out(const std::string& cell, const std::string& header) {
    if (const auto serial =
            cell.size() == 5 && folded(header) == "date" ? parse_number(cell) : std::nullopt) {
      // A spreadsheet's count of days, from 1954 to 2064.
      return *serial >= 20'000 && *serial <= 60'000 ? date_text(*serial - 25'569) : cell;
    }
    if (cell.size() < 6 || cell.size() > 8) return cell;
    const bool is_digits = cell.find_first_not_of("0123456789") == std::string::npos;
    const bool is_modern = cell.starts_with("19") || cell.starts_with("20");
    if (cell.size() == 8 && is_digits && is_modern &&
        mentions(header, {"date", "datum", "fecha"})) {
      return fmt::format("{}-{}-{}", cell.substr(0, 4), cell.substr(4, 2), cell.substr(6));
    }
    const bool is_pair =
        (cell.size() == 6 && is_digits) || (cell.size() <= 7 && (cell[4] == '-' || cell[4] == '/'));
    if (!is_pair || !is_modern || !names_weeks(header) || mentions(header, {"weekly"})) return cell;
    return cell.substr(0, 4) + "-W" + cell.substr(is_digits ? 4 : 5);
  }

  Readings read(std::size_t c) {
    const Data::Column& column = data_.columns[c];
    Readings readings{c, {}};
    std::size_t dates = 0;
    std::size_t others = 0;
    for (const std::string& cell : column.text) {
      const std::string& text = readings.cells.emplace_back(spelled_out(cell, column.name));
      if (!is_missing(cell) && dates + others < 100) ++(looks_like_date(text) ? dates : others);
      if (others == 50) return readings;
    }
    if (dates <= others) return readings;
    std::size_t furthest = 0;
    for (std::size_t order = 0; order < order_names.size(); ++order) {
      if (!options_.dates.empty() && options_.dates != order_names[order]) continue;
      std::vector<double> days;
      for (const std::string& cell : readings.cells) {
        const auto date = read_written_date(cell, static_cast<DateOrder>(order), weeks_);
        if (!date && !is_missing(cell)) break;
        days.push_back(date ? date->day : std::nan(""));
      }
      furthest = std::max(furthest, days.size());
      if (days.size() == readings.cells.size()) readings.by_order[order] = std::move(days);
    }
    if (!readings.by_order.empty()) return readings;
    const std::string fault = fmt::format("'{}' in '{}' is no date like those above it",
                                          column.text[furthest], column.name);
    if (c == 0 || folded(options_.time_column) == folded(column.name))
      sheet_.fail(data_.lines[furthest], fault);
    data_.notes.push_back(
        fmt::format("line {}: {}, so that column is text", data_.lines[furthest], fault));
    return readings;
  }

  std::size_t choose(const Readings& readings, const std::vector<Readings>& all) {
    std::vector<std::size_t> orders;
    for (const auto& [order, days] : readings.by_order) orders.push_back(order);
    const std::string& name = data_.columns[readings.column].name;
    if (readings.is_settled() && orders.size() != 1) return orders.front();
    for (const Readings& other : all) {
      if (other.by_order.size() == 1 && readings.by_order.contains(other.by_order.begin()->first))
        orders = {other.by_order.begin()->first};
    }
    std::string_view ground;
    if (orders.size() > 1 && readings.cells.size() >= 6) {
      std::vector<std::size_t> sorted = orders;
      std::erase_if(sorted, [&](std::size_t order) {
        const std::vector<double>& days = readings.by_order.at(order);
        return !std::ranges::is_sorted(days) && !std::ranges::is_sorted(days, std::greater());
      });
      if (sorted.size() == 1) orders = sorted;
      ground = ", as only that puts them in order";
    }
    if (orders.size() > 1) {
      const std::vector<double>& first = readings.by_order.at(orders[0]);
      std::size_t row = 0;
      while (std::isnan(first[row]) ||
             (first[row] == readings.by_order.at(orders[1])[row] && row + 1 < first.size())) {
        if (++row + 1 >= first.size()) break;
      }
      sheet_.fail(
          data_.lines[row],
          fmt::format("'{}' in '{}' may be {} or {}; settle it with --dates {} or --dates {}",
                      readings.cells[row], name, date_text(first[row]),
                      date_text(readings.by_order.at(orders[1])[row]), order_names[orders[0]],
                      order_names[orders[1]]));
    }
    if (options_.dates.empty())
      data_.notes.push_back(
          fmt::format("the dates in '{}' are {}{}", name, order_names[orders[0]], ground));
    return orders[0];
  }

  void note_weeks(const std::string& source) {
    const bool iso = weeks_ == Weeks::Iso;
    data_.notes.push_back(fmt::format("{} {} weeks, each dated by its first day, a {}{}", source,
                                      iso ? "ISO" : "MMWR", iso ? "Monday" : "Sunday",
                                      !options_.weeks.empty() ? ""
                                      : iso ? "; --weeks mmwr takes those of the US CDC"
                                            : "; --weeks iso takes the others"));
  }

  void fill(const Readings& readings, std::size_t order) {
    Data::Column& column = data_.columns[readings.column];
    column.kind = Kind::Date;
    column.values = readings.by_order.at(order);
    const auto first = std::ranges::find_if(
        readings.cells, [](const std::string& cell) { return !is_missing(cell); });
    const auto example = read_written_date(*first, static_cast<DateOrder>(order), weeks_);
    column.holds_weeks = example && example->is_week;
    if (column.holds_weeks) note_weeks(fmt::format("'{}' holds", column.name));
    if (first->size() > 5 && column.text[first - readings.cells.begin()].size() == 5) {
      data_.notes.push_back(
          fmt::format("the numbers in '{}' are a spreadsheet's dates", column.name));
    }
    if (example && example->has_short_year)
      data_.notes.emplace_back("years of two digits are taken to be from 1941 to 2040");
    // The clock time of a daily report means nothing, and shifts with daylight saving.
    std::map<double, double> clocks;
    bool has_clock = false;
    for (const double day : column.values) {
      if (std::isnan(day)) continue;
      if (clocks.try_emplace(std::floor(day), day).first->second != day) return;
      has_clock |= day != std::floor(day);
    }
    for (double& day : column.values) day = std::floor(day);
    if (has_clock)
      data_.notes.push_back(
          fmt::format("the clock times in '{}' are dropped, as no day has two", column.name));
  }

  void join_year_and_week() {
    const auto holds = [](const Data::Column& column, double least, double most) {
      return std::ranges::all_of(column.values, [&](double value) {
        return value >= least && value <= most && value == std::floor(value);
      });
    };
    const auto year = std::ranges::find_if(data_.columns, [&](const Data::Column& column) {
      return mentions(column.name, {"year", "jahr", "année", "año", "anno"}) &&
             holds(column, 1000, 9998);
    });
    const auto week = std::ranges::find_if(data_.columns, [&](const Data::Column& column) {
      return names_weeks(column.name) && holds(column, 0, 99) &&
             (!names_weeks(options_.time_column) ||
              folded(options_.time_column) == folded(column.name));
    });
    if (year == data_.columns.end() || week == data_.columns.end()) return;
    const auto day = [&](std::size_t r) {
      return first_day_of_week(static_cast<int>(year->values[r]), static_cast<int>(week->values[r]),
                               weeks_);
    };
    const auto first_fault = [&] {
      std::size_t r = 0;
      while (r < data_.lines.size() && day(r)) ++r;
      return r;
    };
    // A week 53 may exist in one calendar alone.
    const std::size_t fault = first_fault();
    if (fault < data_.lines.size() && options_.weeks.empty())
      weeks_ = weeks_ == Weeks::Iso ? Weeks::Mmwr : Weeks::Iso;
    if (first_fault() < data_.lines.size()) {
      sheet_.fail(data_.lines[fault], fmt::format("the year {} has no week {} in that calendar",
                                                  year->text[fault], week->text[fault]));
    }
    const bool is_taken = std::ranges::any_of(
        data_.columns, [](const Data::Column& column) { return folded(column.name) == "date"; });
    Data::Column dates{is_taken ? "week_start" : "date", Kind::Date};
    dates.holds_weeks = true;
    for (std::size_t r = 0; r < data_.lines.size(); ++r)
      dates.text.push_back(date_text(dates.values.emplace_back(day(r).value_or(0))));
    note_weeks(
        fmt::format("'{}' comes from '{}' and '{}', as", dates.name, year->name, week->name));
    data_.columns.insert(data_.columns.begin(), std::move(dates));
    if (options_.time_column.empty() || names_weeks(options_.time_column)) data_.time_column = 0;
  }

  const Sheet& sheet_;
  const DataOptions& options_;
  Data& data_;
  Weeks weeks_;
};

}  // namespace

void read_dates(const Sheet& sheet, const DataOptions& options, const std::string& titles,
                Data& data) {
  DateReader(sheet, options, titles, data).run();
}

}  // namespace epistep
