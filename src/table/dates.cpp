#include "table/dates.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "support/calendar.hpp"
#include "support/text.hpp"
#include "table/sheet.hpp"

namespace epistep {
namespace {

/// English, German, French, Spanish and Italian. Three letters or more of a name stand for it.
constexpr auto months = std::to_array<std::string_view>(
    {" january januar janvier enero gennaio", " february februar février febrero febbraio",
     " march märz mrz mars marzo", " april avril abril aprile", " may mai mayo maggio",
     " june juni juin junio giugno", " july juli juillet julio luglio", " august août agosto",
     " september septembre septiembre settembre", " october oktober octobre octubre ottobre",
     " november novembre noviembre", " december dezember décembre diciembre dicembre"});
constexpr std::string_view weekdays = " monday tuesday wednesday thursday friday saturday sunday";

/// -1 if it is no small whole number.
int whole(std::string_view text) {
  if (text.empty() || text.size() > 4) return -1;
  int value = 0;
  for (const char c : text) {
    if (!is_digit(c)) return -1;
    value = 10 * value + (c - '0');
  }
  return value;
}

/// Takes a clock time, with any zone, off the end. Returns it as a share of the day.
std::optional<double> take_clock(std::string& text) {
  const std::size_t colon = text.find(':');
  if (colon == std::string::npos) return 0;
  const std::size_t start = text.find_last_not_of("0123456789", colon == 0 ? 0 : colon - 1) + 1;
  if (start == 0 || start >= colon) return {};
  int hours = whole(std::string_view(text).substr(start, colon - start));
  const int minutes = whole(std::string_view(text).substr(colon + 1, 2));
  const int seconds = text.size() > colon + 3 && text[colon + 3] == ':'
                          ? whole(std::string_view(text).substr(colon + 4, 2))
                          : 0;
  // A number after a space is no part of it.
  for (std::size_t at = colon; at + 1 < text.size(); ++at) {
    if (text[at] == ' ' && is_digit(text[at + 1])) return {};
  }
  if (text.ends_with("am") || text.ends_with("pm"))
    hours = hours % 12 + (text.ends_with("pm") ? 12 : 0);
  if (hours < 0 || hours > 24 || minutes < 0 || minutes > 59 || seconds < 0 || seconds > 60)
    return {};
  text.resize(start - 1);
  return (hours * 3600 + minutes * 60 + seconds) / 86'400.0;
}

/// Runs of digits, and runs of letters, without weekdays and the endings of ordinals.
std::vector<std::string> fields_of(const std::string& text) {
  std::vector<std::string> fields;
  char before = ' ';
  for (const char c : text) {
    const bool separates = std::string_view(" -/.,").find(c) != std::string_view::npos;
    if (!separates && (before == ' ' || is_digit(before) != is_digit(c))) fields.emplace_back();
    if (!separates) fields.back() += c;
    before = separates ? ' ' : c;
  }
  std::erase_if(fields, [](const std::string& field) {
    return field == "st" || field == "nd" || field == "rd" || field == "th" ||
           (field.size() >= 3 && weekdays.find(" " + field) != std::string_view::npos);
  });
  return fields;
}

std::optional<WrittenDate> date_of(const std::string& year, int month, const std::string& day,
                                   double clock) {
  if ((year.size() != 2 && year.size() != 4) || day.size() > 2 || whole(year) < 0) return {};
  const int century = year.size() == 4 ? 0 : whole(year) <= 40 ? 2000 : 1900;
  const std::optional<double> number = day_number(century + whole(year), month, whole(day));
  if (!number || (century == 0 && whole(year) < 1000)) return {};
  return WrittenDate{*number + clock, century > 0};
}

std::optional<WrittenDate> month_of(const std::string& year, int month) {
  std::optional<WrittenDate> first = year.size() == 4 ? date_of(year, month, "1", 0) : std::nullopt;
  if (first) first->is_month = true;
  return first;
}

}  // namespace

int month_named(const std::string& name) {
  const auto has = [&](std::string_view names) {
    return names.find(" " + name) != std::string_view::npos;
  };
  if (name.size() < 3 || std::ranges::count_if(months, has) != 1) return 0;
  return static_cast<int>(std::ranges::find_if(months, has) - months.begin()) + 1;
}

std::optional<double> read_iso_moment(std::string_view cell) {
  if ((cell.size() != 10 && cell.size() != 19) || cell[4] != '-' || cell[7] != '-') return {};
  const auto field = [&](std::size_t at, std::size_t size) { return whole(cell.substr(at, size)); };
  const std::optional<double> day =
      field(0, 4) < 1000 ? std::nullopt : day_number(field(0, 4), field(5, 2), field(8, 2));
  if (!day || cell.size() == 10) return day;
  const std::array clock{field(11, 2), field(14, 2), field(17, 2)};
  if ((cell[10] != ' ' && cell[10] != 'T') || cell[13] != ':' || cell[16] != ':' ||
      std::ranges::min(clock) < 0 || std::ranges::max(clock) > 59 || clock[0] > 23)
    return {};
  return *day + (clock[0] * 3600 + clock[1] * 60 + clock[2]) / 86'400.0;
}

std::optional<double> first_day_of_week(int year, int week, Weeks weeks) {
  // In both calendars, week 1 is that of January the 4th. Day 0 was a Thursday.
  const auto start = [&](int of) -> std::optional<double> {
    const std::optional<double> fourth = day_number(of, 1, 4);
    if (!fourth) return {};
    const double since = *fourth + (weeks == Weeks::Iso ? 3 : 4);
    return *fourth - (since - 7 * std::floor(since / 7));
  };
  const std::optional<double> first = start(year);
  if (!first || week < 1 || *first + 7 * (week - 1) >= start(year + 1)) return {};
  return *first + 7 * (week - 1);
}

std::optional<WrittenDate> read_written_date(std::string_view cell, DateOrder order, Weeks weeks) {
  if (cell.size() < 6 || cell.size() > 60) return {};
  std::string text = folded(cell);
  const std::optional<double> clock = take_clock(text);
  std::vector<std::string> f = fields_of(text);
  if (!clock || f.size() < 2 || f.size() > 4) return {};
  if (f.size() > 2 && f[0].size() == 4 && (f[1] == "w" || f[1] == "kw")) {
    const std::optional<double> first = first_day_of_week(whole(f[0]), whole(f[2]), weeks);
    const int weekday = f.size() == 4 ? whole(f[3]) : 1;
    return first && weekday >= 1 && weekday <= 7
               ? std::optional(WrittenDate{*first + weekday - 1, false, true})
               : std::nullopt;
  }
  if (f.size() == 2) {
    if (const int month = month_named(f[0])) return month_of(f[1], month);
    if (const int month = month_named(f[1])) return month_of(f[0], month);
    return text.size() == 7 && text[4] == '-' ? month_of(f[0], whole(f[1])) : std::nullopt;
  }
  if (f.size() != 3) return {};
  if (f[1] == "m") return month_of(f[0], whole(f[2]));
  if (const int month = month_named(f[0])) return date_of(f[2], month, f[1], *clock);
  if (const int month = month_named(f[1]))
    return f[0].size() == 4 ? date_of(f[0], month, f[2], *clock)
                            : date_of(f[2], month, f[0], *clock);
  if (f[1].size() > 2 || text.find_first_of("-/.") == std::string::npos ||
      text.find(',') != std::string::npos)
    return {};
  if (f[0].size() == 4) return date_of(f[0], whole(f[1]), f[2], *clock);
  // Nobody writes the month first with dots, or a short year first with anything but dashes.
  if (order == DateOrder::DayFirst) return date_of(f[2], whole(f[1]), f[0], *clock);
  if (order == DateOrder::MonthFirst)
    return text.find('.') == std::string::npos && f[0].size() <= 2
               ? date_of(f[2], whole(f[0]), f[1], *clock)
               : std::nullopt;
  return text.find('-') != std::string::npos ? date_of(f[0], whole(f[1]), f[2], *clock)
                                             : std::nullopt;
}

bool looks_like_date(std::string_view cell) {
  if (std::ranges::none_of(cell, [](char c) { return is_digit(c); })) return false;
  if (read_iso_moment(cell)) return true;
  return std::ranges::any_of(
      std::array{DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst},
      [&](DateOrder order) {
        return read_written_date(cell, order, Weeks::Iso) ||
               read_written_date(cell, order, Weeks::Mmwr);
      });
}

}  // namespace epistep
