// Small tools for the text of messages and options.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace epistep {

/// The shortest text that reads back as the same double.
std::string exact_text(double value);
void append_exact(std::string& text, double value);

/// Six significant digits, for people.
std::string short_text(double value);

/// A finite number that fills the whole text, whatever the locale.
std::optional<double> parse_number(std::string_view text);

/// For a byte or a code point, whatever the locale.
template <class Character>
bool is_digit(Character c) {
  return c >= '0' && c <= '9';
}

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);

/// Without its strata: "I" for "I[old]".
std::string bare_name(std::string_view name);

/// Splits at each separator outside brackets and quotes, and trims the pieces.
std::vector<std::string> split_list(std::string_view text, char separator = ',');

std::string join(const std::vector<std::string>& items, std::string_view separator = ", ");

/// Up to six names, or else "a, b, c, d, e and 12 more".
std::string some_of(const std::vector<std::string>& names);

/// The number of characters in UTF-8 text.
std::size_t character_count(std::string_view text);

/// "did you mean 'x'?" for the closest candidate, or nothing if none is close.
std::string suggest(std::string_view word, const std::vector<std::string>& candidates);

/// A suggestion, or else the list of choices.
std::string suggest_or_list(std::string_view word, const std::vector<std::string>& candidates);

/// The place of the word among the names. Throws InputError, in which `what` names their kind.
std::size_t choice_among(std::string_view word, std::string_view what,
                         std::span<const std::string_view> names);

}  // namespace epistep
