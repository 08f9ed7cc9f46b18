#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <unordered_map>

#include "epistep/error.hpp"
#include "support/calendar.hpp"
#include "support/huge_pages.hpp"
#include "support/text.hpp"
#include "table/columns.hpp"
#include "table/dates.hpp"
#include "table/same_text.hpp"

namespace epistep {
namespace {

using Kind = Data::Column::Kind;

constexpr std::array<std::string_view, 3> order_names{"day-first", "month-first", "year-first"};

/// 20200301, 43891, 2020-40 and 03/2020 are dates only under a header that says so.
class Spelling {
 public:
  Spelling(const Data::Column& column, Sheet::Column cells)
      : is_date_(folded(column.name) == "date"),
        names_dates_(mentions(column.name, {"date", "datum", "fecha"})),
        names_weeks_(names_weeks(column.name) && !mentions(column.name, {"weekly"})),
        names_months_(names_months(column.name)),
        has_short_months_(names_months_ || moves_by_months(cells)) {}

  std::string operator()(std::string_view written) const {
    std::string cell(written);
    if (const auto serial = cell.size() == 5 && is_date_ ? parse_number(cell) : std::nullopt) {
      // A spreadsheet's count of days, from 1954 to 2064.
      return *serial >= 20'000 && *serial <= 60'000 ? date_text(*serial - 25'569) : cell;
    }
    if (has_short_months_ && short_month(cell) > 0) {
      const std::string year = cell.substr(cell.size() - 2);
      return cell.substr(0, cell.size() - 3) + (year <= "40" ? " 20" : " 19") + year;
    }
    if (cell.size() < 6 || cell.size() > 8) return cell;
    const bool is_digits = std::ranges::all_of(cell, [](char c) { return is_digit(c); });
    const bool is_modern = cell.starts_with("19") || cell.starts_with("20");
    if (cell.size() == 8 && is_digits && is_modern && names_dates_)
      return fmt::format("{}-{}-{}", cell.substr(0, 4), cell.substr(4, 2), cell.substr(6));
    if (const std::size_t mark = cell.size() - 5;
        names_months_ && mark < 3 && cell.find_first_of("/.-") == mark)
      return fmt::format("{}-{:0>2}", cell.substr(mark + 1), cell.substr(0, mark));
    const bool is_pair =
        (cell.size() == 6 && is_digits) || (cell.size() <= 7 && (cell[4] == '-' || cell[4] == '/'));
    if (!is_pair || !is_modern || !(names_weeks_ || names_months_)) return cell;
    return fmt::format("{}-{}{:0>2}", cell.substr(0, 4), names_weeks_ ? "W" : "",
                       cell.substr(is_digits ? 4 : 5));
  }

 private:
  /// The month of "Jan-20", or else 0.
  static int short_month(std::string_view cell) {
    const std::size_t size = cell.size();
    return size > 5 && size < 14 && cell.find_first_of("-/ '") == size - 3 &&
                   is_digit(cell[size - 2]) && is_digit(cell[size - 1])
               ? month_named(folded(cell.substr(0, size - 3)))
               : 0;
  }

  /// "Jan-20" might be a day of January. In a list of months, the number changes with the year
  /// alone.
  static bool moves_by_months(Sheet::Column cells) {
    bool moves = false;
    for (std::size_t r = 1; r < std::min<std::size_t>(cells.size(), 10'000); ++r) {
      const int month = short_month(cells[r]);
      const int before = short_month(cells[r - 1]);
      if (month == 0 || before == 0) return false;
      if (cells[r] == cells[r - 1]) continue;
      const bool is_same_year = cells[r].ends_with(cells[r - 1].substr(cells[r - 1].size() - 2));
      if (month == before) return false;
      moves |= is_same_year;
    }
    return moves;
  }

  bool is_date_;
  bool names_dates_;
  bool names_weeks_;
  bool names_months_;
  bool has_short_months_;
};

/// One column, under each order of day, month and year that reads all of it.
struct Readings {
  std::size_t column;
  Weeks weeks;
  std::map<std::size_t, std::vector<double>> by_order{};
  bool are_iso = false;  ///< Then one order stands for all.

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
    for (Readings& readings : dated) fill(readings, choose(readings, dated));
    const bool asks_for_weeks =
        names_weeks(options_.time_column) && data_[options_.time_column].kind != Kind::Date;
    const bool is_open =
        dated.empty() && (options_.time_column.empty() || options_.time_column == "date");
    if (!(dated.empty() || asks_for_weeks) ||
        std::ranges::none_of(data_.columns, names_years, &Data::Column::name))
      return;
    copy_texts(sheet_, data_);
    if (is_open && join_year_month_and_day(sheet_, true, data_)) return;
    if (join_year_and_week(sheet_, options_, weeks_, data_)) return;
    if (is_open) join_year_month_and_day(sheet_, false, data_);
  }

 private:
  /// Up to the first cell that is no date. It also tells whether all are ISO dates.
  std::pair<std::vector<double>, bool> read_in(std::size_t c, DateOrder order, Weeks weeks) const {
    const Sheet::Column cells = sheet_.column(c);
    const Spelling spelled(data_.columns[c], cells);
    std::vector<double> days;
    reserve_in_huge_pages(days, cells.size());
    std::unordered_map<std::string_view, double> known;
    for (std::size_t r = 0; r < cells.size(); ++r) {
      const std::string_view cell = cells[r];
      if (r > 0 && is_same_text(cell, cells[r - 1])) {
        days.push_back(days.back());
        continue;
      }
      std::optional<double> day = is_missing(cell) ? std::nan("") : read_iso_moment(cell);
      if (const auto found = day ? known.end() : known.find(cell); found != known.end())
        day = found->second;
      if (!day) {
        const std::optional<WrittenDate> date = read_written_date(spelled(cell), order, weeks);
        if (!date) break;
        day = date->day;
        if (known.size() < 100'000) known.emplace(cell, date->day);
      }
      days.push_back(*day);
    }
    return {std::move(days), known.empty()};
  }

  Readings read(std::size_t c) {
    const Data::Column& column = data_.columns[c];
    Readings readings{c, weeks_};
    const Sheet::Column cells = sheet_.column(c);
    const Spelling spelled(column, cells);
    std::size_t dates = 0;
    std::size_t others = 0;
    for (std::size_t r = 0; r < cells.size() && dates + others < 100; ++r) {
      if (!is_missing(cells[r])) ++(looks_like_date(spelled(cells[r])) ? dates : others);
    }
    // 2010-11 is a season there.
    const bool names_seasons = mentions(column.name, {"season", "saison"}) && cells[0].size() == 7;
    if (dates <= others || names_seasons) return readings;
    std::size_t furthest = 0;
    // A week 53 may exist in one calendar alone.
    for (const Weeks weeks : {weeks_, weeks_ == Weeks::Iso ? Weeks::Mmwr : Weeks::Iso}) {
      if (!readings.by_order.empty() || (weeks != weeks_ && !options_.weeks.empty())) break;
      readings.weeks = weeks;
      for (std::size_t order = 0; order < order_names.size(); ++order) {
        if (!options_.dates.empty() && options_.dates != order_names[order]) continue;
        auto [days, are_iso] = read_in(c, static_cast<DateOrder>(order), weeks);
        furthest = std::max(furthest, days.size());
        if (days.size() < cells.size()) continue;
        readings.by_order[order] = std::move(days);
        readings.are_iso = are_iso;
        if (are_iso) break;
      }
    }
    if (!readings.by_order.empty()) return readings;
    const std::string fault =
        fmt::format("'{}' in '{}' is no date like those above it", cells[furthest], column.name);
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
    if (readings.are_iso || (readings.is_settled() && orders.size() != 1)) return orders.front();
    for (const Readings& other : all) {
      if (!other.are_iso && other.by_order.size() == 1 &&
          readings.by_order.contains(other.by_order.begin()->first))
        orders = {other.by_order.begin()->first};
    }
    std::string_view ground;
    if (orders.size() > 1 && data_.lines.size() >= 6) {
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
                      sheet_.column(readings.column)[row], name, date_text(first[row]),
                      date_text(readings.by_order.at(orders[1])[row]), order_names[orders[0]],
                      order_names[orders[1]]));
    }
    if (options_.dates.empty())
      data_.notes.push_back(
          fmt::format("the dates in '{}' are {}{}", name, order_names[orders[0]], ground));
    return orders[0];
  }

  /// It takes the days from `readings`, and leaves which orders there are.
  void fill(Readings& readings, std::size_t order) {
    Data::Column& column = data_.columns[readings.column];
    column.kind = Kind::Date;
    column.values = std::move(readings.by_order.at(order));
    const Sheet::Column cells = sheet_.column(readings.column);
    std::size_t row = 0;
    while (is_missing(cells[row])) ++row;
    const std::string_view first = cells[row];
    const std::string spelled = Spelling(column, cells)(first);
    const auto example = read_written_date(spelled, static_cast<DateOrder>(order), readings.weeks);
    column.holds_weeks = example && example->is_week;
    const auto starts_a_month = [](double day) {
      return std::isnan(day) || date_text(day).ends_with("-01");
    };
    column.holds_months = example && (example->is_month || names_months(column.name)) &&
                          std::ranges::all_of(column.values, starts_a_month);
    if (column.holds_weeks)
      data_.notes.push_back(
          note_on_weeks(fmt::format("'{}' holds", column.name), readings.weeks, options_));
    if (column.holds_months)
      data_.notes.push_back(
          fmt::format("'{}' holds months, each dated by its first day, so {} is {}", column.name,
                      first, date_text(example.value().day)));
    if (spelled.size() > 5 && first.size() == 5) {
      data_.notes.push_back(
          fmt::format("the numbers in '{}' are a spreadsheet's dates", column.name));
    }
    if (example && example->has_short_year)
      data_.notes.emplace_back("years of two digits are taken to be from 1941 to 2040");
    // The clock time of a daily report means nothing, and shifts with daylight saving.
    if (std::ranges::none_of(column.values, [](double day) { return day > std::floor(day); }))
      return;
    std::map<double, double> clocks;
    for (const double day : column.values) {
      if (std::isnan(day)) continue;
      if (clocks.try_emplace(std::floor(day), day).first->second != day) return;
    }
    for (double& day : column.values) day = std::floor(day);
    data_.notes.push_back(
        fmt::format("the clock times in '{}' are dropped, as no day has two", column.name));
  }

  const Sheet& sheet_;
  const DataOptions& options_;
  Data& data_;
  Weeks weeks_;
};

}  // namespace

bool mentions(const std::string& header, std::initializer_list<std::string_view> words) {
  const std::string plain = folded(header);
  return std::ranges::any_of(
      words, [&](std::string_view word) { return plain.find(word) != std::string::npos; });
}

bool names_years(const std::string& header) {
  return mentions(header, {"year", "jahr", "année", "año", "anno"});
}

bool names_weeks(const std::string& header) {
  return mentions(header, {"week", "woche", "semaine", "semana", "settimana"}) ||
         folded(header) == "kw";
}

bool names_months(const std::string& header) {
  return (mentions(header, {"month", "monat", "mois"}) &&
          !mentions(header, {"monthly", "months"})) ||
         folded(header) == "mes" || folded(header) == "mese";
}

std::string note_on_weeks(const std::string& source, Weeks weeks, const DataOptions& options) {
  const bool iso = weeks == Weeks::Iso;
  return fmt::format("{} {} weeks, each dated by its first day, a {}{}", source,
                     iso ? "ISO" : "MMWR", iso ? "Monday" : "Sunday",
                     !options.weeks.empty() ? ""
                     : iso                  ? "; --weeks mmwr takes those of the US CDC"
                                            : "; --weeks iso takes the others");
}

void read_dates(const Sheet& sheet, const DataOptions& options, const std::string& titles,
                Data& data) {
  DateReader(sheet, options, titles, data).run();
}

}  // namespace epistep
