// Model text as tokens.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "model/language/source.hpp"

namespace epistep {

struct Token {
  enum class Kind : std::uint8_t { Name, Number, Date, Symbol, Text, EndOfLine };

  Kind kind;
  std::string_view text;  ///< A symbol in its ASCII spelling; text without its quotes.
  Place place;
  double number = 0;  ///< Of a date: the days since 1970.
};

/// Each statement ends in one EndOfLine. Lines join while a bracket is open.
std::vector<Token> tokenize(const Source& source);

}  // namespace epistep
