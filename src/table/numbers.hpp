// Numbers as people write them, with either decimal mark and with thousands separators.
#pragma once

#include <optional>
#include <string_view>

namespace epistep {

/// `mark` is '.' or ','. The other, a space or an apostrophe may separate whole groups of three.
std::optional<double> read_written_number(std::string_view cell, char mark);

inline bool looks_like_number(std::string_view cell) {
  return read_written_number(cell, '.') || read_written_number(cell, ',');
}

}  // namespace epistep
