// Numbers as people write them, with either decimal mark and with thousands separators.
#pragma once

#include <array>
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

}  // namespace epistep
