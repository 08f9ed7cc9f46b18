#include "support/text.hpp"
#include "epistep/error.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>

namespace epistep {
namespace {

/// Insertions, deletions, substitutions and swaps of neighbours each count one.
std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  for (std::size_t j = 0; j <= b.size(); ++j) row[j] = j;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row[b.size()];
}

}  // namespace

void append_exact(std::string& text, double value) {
  std::array<char, 40> buffer;
  const double size = std::abs(value);
  // Left to itself, to_chars writes 100000 as 1e+05.
  const bool plain = size == 0 || (size >= 1e-4 && size < 1e15);
  const auto format = plain ? std::chars_format::fixed : std::chars_format::scientific;
  if (value == 0) value = 0;  // no "-0"
  if (std::isnan(value)) {
    text += "nan";
    return;
  }
  char* const begin = buffer.data();
  text.append(begin, std::to_chars(begin, begin + buffer.size(), value, format).ptr);
}

std::string exact_text(double value) {
  std::string text;
  append_exact(text, value);
  return text;
}

std::string short_text(double value) {
  return std::isnan(value) ? "nan" : fmt::format("{:.6g}", value == 0 ? 0.0 : value);
}

std::optional<double> parse_number(std::string_view text) {
  text = trim(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) return {};
  return value;
}

std::string_view trim(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(" \t\r\n") - first + 1);
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return result;
}

std::string bare_name(std::string_view name) { return std::string(name.substr(0, name.find('['))); }

std::vector<std::string> split_list(std::string_view text, char separator) {
  std::vector<std::string> pieces;
  int depth = 0;
  bool quoted = false;
  std::size_t start = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '"') quoted = !quoted;
    if (quoted) continue;
    if (c == '(' || c == '[') ++depth;
    if (c == ')' || c == ']') --depth;
    if (c == separator && depth <= 0) {
      pieces.emplace_back(trim(text.substr(start, i - start)));
      start = i + 1;
    }
  }
  pieces.emplace_back(trim(text.substr(start)));
  return pieces;
}

std::string join(const std::vector<std::string>& items, std::string_view separator) {
  std::string text;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (i > 0) text += separator;
    text += items[i];
  }
  return text;
}

std::string some_of(const std::vector<std::string>& names) {
  constexpr std::size_t most = 6;
  if (names.size() <= most) return join(names);
  return fmt::format("{} and {} more", join({names.begin(), names.begin() + most - 1}),
                     names.size() - most + 1);
}

std::size_t character_count(std::string_view text) {
  return static_cast<std::size_t>(std::ranges::count_if(
      text, [](char c) { return (static_cast<unsigned char>(c) & 0xC0U) != 0x80U; }));
}

std::string suggest(std::string_view word, const std::vector<std::string>& candidates) {
  if (word.size() > 100) return {};
  const std::string wanted = lower_case(word);
  std::size_t closest = word.size() < 3 ? 1 : word.size() < 6 ? 2 : 3;
  const std::string* best = nullptr;
  for (const std::string& candidate : candidates) {
    if (candidate.size() > word.size() + closest) continue;
    const std::size_t distance = edit_distance(wanted, lower_case(candidate));
    if (distance < closest) {
      closest = distance;
      best = &candidate;
    }
  }
  return best != nullptr ? fmt::format("did you mean '{}'?", *best) : std::string();
}

std::string suggest_or_list(std::string_view word, const std::vector<std::string>& candidates) {
  if (std::string near = suggest(word, candidates); !near.empty()) return near;
  if (candidates.empty()) return "there are none to choose from";
  constexpr std::size_t most = 24;
  std::vector<std::string> shown = candidates;
  if (shown.size() > most) {
    shown.resize(most);
    shown.emplace_back("...");
  }
  return "choose from " + join(shown);
}

std::size_t choice_among(std::string_view word, std::string_view what,
                         std::span<const std::string_view> names) {
  const auto found = std::ranges::find(names, word);
  if (found != names.end()) return found - names.begin();
  throw InputError(fmt::format("unknown {} '{}'; {}", what, word,
                               suggest_or_list(word, {names.begin(), names.end()})));
}

}  // namespace epistep
