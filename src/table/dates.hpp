// Dates as people write them.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace epistep {

enum class DateOrder : std::uint8_t { DayFirst, MonthFirst, YearFirst };
enum class Weeks : std::uint8_t { Iso, Mmwr };

struct WrittenDate {
  double day;  ///< Since 1970-01-01, with the clock time as a fraction.
  bool has_short_year = false;
  bool is_week = false;
  bool is_month = false;
};

/// `order` matters only where the cell leaves it open. A week or a month is its first day.
std::optional<WrittenDate> read_written_date(std::string_view cell, DateOrder order, Weeks weeks);

/// Quickly, if it is 2020-03-01, perhaps with a clock time such as 12:00:00.
std::optional<double> read_iso_moment(std::string_view cell);

bool looks_like_date(std::string_view cell);

/// From 1 to 12, or else 0. The name is in lower case.
int month_named(const std::string& name);

/// ISO weeks start on Monday, and MMWR weeks on Sunday. Empty if that year has no such week.
std::optional<double> first_day_of_week(int year, int week, Weeks weeks);

}  // namespace epistep
