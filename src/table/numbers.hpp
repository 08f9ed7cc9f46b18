// Numbers as people write them, with either decimal mark and with thousands separators.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace epistep {

/// `mark` is '.' or ','. The other, a space or an apostrophe may separate whole groups of three.
std::optional<double> read_written_number(std::string_view cell, char mark);

/// Likewise with a per cent sign at the end, as a fraction.
std::optional<double> read_percentage(std::string_view cell, char mark);

/// With a decimal point, and with a decimal comma.
std::array<std::optional<double>, 2> read_both_ways(std::string_view cell);

inline bool looks_like_number(std::string_view cell) {
  const auto [point, comma] = read_both_ways(cell);
  return point || comma;
}

/// Words, dates, and numbers with nothing but digits and a point are told at a glance.
struct Glance {
  enum Kind : std::uint8_t {
    NoNumber,
    Whole,
    WithPoint,  ///< That cannot part thousands.
    Ambiguous,  ///< Such as 1.304, whose `value` is 1304.
    Long,       ///< As `WithPoint`, but with too many digits for `value`.
    Other,
  };
  Kind kind = Other;
  double value = 0;
};

[[gnu::always_inline]] inline Glance glance_at(std::string_view cell) {
  const std::size_t first = cell.starts_with('-') ? 1 : 0;
  std::size_t at = first;
  std::uint64_t digits = 0;
  const auto is_at_digit = [cell](std::size_t k) {
    return k < cell.size() && cell[k] >= '0' && cell[k] <= '9';
  };
  const auto value = [sign = first > 0 ? -1.0 : 1.0](std::uint64_t size) {
    return sign * static_cast<double>(static_cast<std::int64_t>(size));
  };
  for (; is_at_digit(at); ++at) digits = 10 * digits + (cell[at] - '0');
  if (at == cell.size())
    return at > first && at < 16 ? Glance{Glance::Whole, value(digits)} : Glance{};
  const char next = cell[at];
  if (next == '-' || next == '/' || (next >= 'A' && next <= 'z' && at == first))
    return {Glance::NoNumber};
  if (next != '.' || at == first) return {};
  const std::size_t point = at++;
  for (; is_at_digit(at); ++at) digits = 10 * digits + (cell[at] - '0');
  const std::size_t decimals = at - point - 1;
  if (at < cell.size() || decimals == 0) return {};
  if (decimals == 3 && point <= first + 3 && cell[first] != '0')
    return {Glance::Ambiguous, value(digits)};
  if (at > 16) return {Glance::Long};
  // With up to 15 digits both are exact, so the quotient is the nearest double (Clinger 1990).
  static constexpr std::array<double, 15> powers{1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6, 1e7,
                                                 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14};
  return {Glance::WithPoint, value(digits) / powers[decimals]};
}

}  // namespace epistep
