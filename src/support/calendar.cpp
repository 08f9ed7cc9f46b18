#include "support/calendar.hpp"

#include <fmt/format.h>

#include <chrono>
#include <cmath>

#include "support/text.hpp"

namespace epistep {

std::optional<double> day_number(int year, int month, int day) {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) return {};
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (!date.ok()) return {};
  return static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
}

std::optional<double> parse_iso_date(std::string_view text) {
  const auto field = [&](std::size_t at, std::size_t size) {
    const std::string_view digits = text.substr(at, size);
    return digits.find_first_not_of("0123456789") == std::string_view::npos
               ? static_cast<int>(parse_number(digits).value_or(0))
               : 0;
  };
  if (text.size() != 10 || text[4] != '-' || text[7] != '-') return {};
  return day_number(field(0, 4), field(5, 2), field(8, 2));
}

std::string date_text(double days, bool clock) {
  using namespace std::chrono;
  if (!(days > -719'163 && days < 2'932'897)) return "";  // beyond the years 1 to 9999
  const sys_seconds moment{seconds(std::llround(days * 86'400))};
  const sys_days midnight = floor<std::chrono::days>(moment);
  const year_month_day date(midnight);
  const hh_mm_ss time(moment - midnight);
  std::string text =
      fmt::format("{:04}-{:02}-{:02}", static_cast<int>(date.year()),
                  static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()));
  if (!clock || moment == midnight) return text;
  return fmt::format("{}T{:02}:{:02}:{:02}", text, time.hours().count(), time.minutes().count(),
                     time.seconds().count());
}

}  // namespace epistep
