// Dates, as days since 1970-01-01.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace epistep {

/// Empty if there is no such date.
std::optional<double> day_number(int year, int month, int day);

/// From exactly "2020-03-01".
std::optional<double> parse_iso_date(std::string_view text);

/// The day in which the moment falls. With `clock`, the time too unless it is midnight.
std::string date_text(double days, bool clock = false);

}  // namespace epistep
