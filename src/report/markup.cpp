#include "report/markup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "support/text.hpp"

namespace epistep {
namespace {

struct Character {
  static constexpr char32_t invalid = 0xFFFF;

  std::string_view bytes;
  char32_t code;

  bool fits_xml() const {
    return code >= ' ' ? code != 0xFFFE && code != invalid : code == '\n' || code == '\t';
  }
  /// Controls, line separators, and marks that have no width or turn the direction of writing.
  bool is_unseen() const {
    return code < ' ' || !fits_xml() || (code >= 0x7F && code <= 0xA0) ||
           (code >= 0x200B && code <= 0x200F) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069);
  }
};

/// Takes the first one off the text. A byte that starts no valid UTF-8 counts as one.
Character take_character(std::string_view& text) {
  constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
  const auto byte = [&](std::size_t k) -> char32_t {
    return k < text.size() ? static_cast<unsigned char>(text[k]) : 0;
  };
  std::size_t size = byte(0) < 0x80 ? 1 : byte(0) < 0xE0 ? 2 : byte(0) < 0xF0 ? 3 : 4;
  char32_t code = size == 1 ? byte(0) : byte(0) & (0x7FU >> size);
  bool valid = size == 1 || (byte(0) >= 0xC0 && byte(0) < 0xF8);
  for (std::size_t k = 1; k < size; ++k) {
    valid = valid && (byte(k) & 0xC0U) == 0x80U;
    code = code << 6U | (byte(k) & 0x3FU);
  }
  if (!valid || code < least[size] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) {
    size = 1;
    code = Character::invalid;
  }
  const Character character{text.substr(0, size), code};
  text.remove_prefix(size);
  return character;
}

std::string shell_word(std::string_view word) {
  constexpr std::string_view plain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%";
  // zsh expands a word that starts with an equals sign.
  if (!word.empty() && word[0] != '=' && word.find_first_not_of(plain) == std::string_view::npos)
    return std::string(word);
  std::string quoted;
  std::string escaped;
  bool all_is_seen = true;
  while (!word.empty()) {
    const Character c = take_character(word);
    quoted += c.code == '\'' ? "'\\''" : c.bytes;
    all_is_seen = all_is_seen && !c.is_unseen();
    if (c.is_unseen() || c.code == '\'' || c.code == '\\') {
      for (const char byte : c.bytes)
        escaped += fmt::format("\\{:03o}", static_cast<unsigned char>(byte));
    } else {
      escaped += c.bytes;
    }
  }
  // Invisible characters would be lost in copying, so they are escaped.
  return all_is_seen ? "'" + quoted + "'" : "$'" + escaped + "'";
}

}  // namespace

std::string escape_markup(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const Character c = take_character(text);
    switch (c.code) {
      case '&': result += "&amp;"; break;
      case '<': result += "&lt;"; break;
      case '>': result += "&gt;"; break;
      case '"': result += "&quot;"; break;
      case '\'': result += "&#39;"; break;
      default: result += c.fits_xml() ? c.bytes : "\uFFFD";
    }
  }
  return result;
}

std::string json_string(std::string_view text) {
  std::string result = "\"";
  while (!text.empty()) {
    const Character c = take_character(text);
    if (!c.fits_xml()) {
      result += "\uFFFD";
    } else if (c.is_unseen() || c.bytes.find_first_of("\"\\<>&") == 0) {
      result += fmt::format("\\u{:04x}", static_cast<unsigned>(c.code));
    } else {
      result += c.bytes;
    }
  }
  return result + '"';
}

std::string shortened(std::string_view text, std::size_t most) {
  std::string_view rest = text;
  for (std::size_t k = 1; k < most && !rest.empty(); ++k) take_character(rest);
  const std::size_t kept = text.size() - rest.size();
  if (!rest.empty()) take_character(rest);
  return rest.empty() ? std::string(text) : std::string(text.substr(0, kept)) + "…";
}

std::string listing(std::vector<std::string> items, std::size_t most) {
  if (items.size() > most) {
    const std::size_t rest = items.size() - most + 1;
    items.resize(most - 1);
    items.push_back(fmt::format("and {} more", rest));
  }
  return join(items);
}

std::string typeset(std::string_view expression) {
  std::string result;
  int depth = 0;
  for (const char c : expression) {
    depth = std::max(0, depth + (c == '[' ? 1 : c == ']' ? -1 : 0));
    if (depth == 0 && (c == '*' || c == '-')) {
      result += c == '*' ? "·" : "−";
    } else {
      result += c;
    }
  }
  return result;
}

std::string shell_command(const std::vector<std::string>& words) {
  std::vector<std::string> quoted;
  for (const std::string& word : words) quoted.push_back(shell_word(word));
  return join(quoted, " ");
}

}  // namespace epistep
