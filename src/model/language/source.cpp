#include "model/language/source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"

namespace epistep {

std::string written_text(const Source& source, Place place) {
  std::string text;
  bool quoted = false;
  bool comment = false;
  for (const char c : source.at(place)) {
    comment = c != '\n' && (comment || (c == '#' && !quoted));
    if (comment) continue;
    quoted = quoted != (c == '"');
    if (quoted || (c != ' ' && c != '\n' && c != '\t')) {
      text += c;
    } else if (!text.ends_with(' ')) {
      text += ' ';
    }
  }
  return std::string(trim(text));
}

std::size_t Source::line(Place place) const {
  return 1 + static_cast<std::size_t>(std::ranges::count(at({0, place.begin}), '\n'));
}

std::string Source::describe(Place place, std::string_view message, std::string_view remedy) const {
  const std::size_t line_begin = place.begin == 0 ? 0 : text.rfind('\n', place.begin - 1) + 1;
  const std::size_t line_end = std::min(text.find('\n', place.begin), text.size());
  const std::size_t column = character_count(at({line_begin, place.begin})) + 1;

  // Of a very long line, show the part around the place, in whole characters.
  constexpr std::size_t margin = 100;
  const auto continues = [&](std::size_t i) {
    return (static_cast<unsigned char>(text[i]) & 0xC0U) == 0x80U;
  };
  Place shown{std::max(line_begin + margin, place.begin) - margin,
              std::min(line_end, place.begin + margin)};
  while (shown.begin < place.begin && continues(shown.begin)) ++shown.begin;
  while (shown.end < line_end && continues(shown.end)) ++shown.end;
  std::string excerpt(at(shown));
  std::ranges::replace_if(excerpt, [](unsigned char c) { return c < ' ' || c == 0x7F; }, ' ');

  const std::size_t indent = character_count(at({shown.begin, place.begin}));
  const std::size_t width = character_count(at({place.begin, std::min(place.end, shown.end)}));
  return fmt::format("{}{}:{}:{}: {}\n  {}\n  {}^{} {}", name,
                     is_converted ? " (as converted)" : "", line(place), column, message, excerpt,
                     std::string(indent, ' '),
                     std::string(std::max<std::size_t>(width, 1) - 1, '~'), remedy);
}

}  // namespace epistep
