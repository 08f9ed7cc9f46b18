#include "table/sheet.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "epistep/error.hpp"

namespace epistep {
namespace {

constexpr auto spaces = std::to_array<std::string_view>(
    {" ", "\t", "\n", "\u00A0", "\u202F", "\u2009", "\uFEFF", "\u200B"});

std::size_t leading_space(std::string_view text) {
  if (text.empty() || is_visible_ascii(text.front())) return 0;
  const auto* const space =
      std::ranges::find_if(spaces, [&](std::string_view each) { return text.starts_with(each); });
  return space == spaces.end() ? 0 : space->size();
}

}  // namespace

std::vector<std::string> Sheet::texts(const Row& row) const {
  std::vector<std::string> all;
  for (std::size_t c = 0; c < row.size; ++c) all.emplace_back(at(row, c));
  return all;
}

std::size_t Sheet::filled(const Row& row) const {
  std::size_t count = 0;
  for (std::size_t c = 0; c < row.size; ++c) count += cells[row.first + c].size > 0 ? 1 : 0;
  return count;
}

Sheet::Cell Sheet::store(std::string_view content, bool is_plain) {
  const std::size_t begin = text.size();
  if (begin + content.size() > std::size_t{1} << 30U)
    throw InputError(name + " has more than 1 GiB of text");
  text += content;
  std::replace(text.begin() + static_cast<std::ptrdiff_t>(begin), text.end(), '\0', ' ');
  Cell stored = place_of(std::string_view(text).substr(begin));
  stored.is_plain = is_plain ? 1 : 0;
  return stored;
}

void Sheet::drop_last_empty_rows() {
  while (!rows.empty() && rows.back().size == 0) rows.pop_back();
}

void Sheet::fail(std::size_t line, std::string_view message) const {
  throw InputError(fmt::format("{}:{}: {}", name, line, message));
}

void check_cells(double cells, const std::string& name) {
  if (cells > 5e7) throw InputError(fmt::format("{} has more than 5e7 cells", name));
}

std::string_view clean_cell(std::string_view text) {
  while (const std::size_t size = leading_space(text)) text.remove_prefix(size);
  for (std::size_t before = 0;
       before != text.size() && !text.empty() && !is_visible_ascii(text.back());) {
    before = text.size();
    for (const std::string_view space : spaces)
      text.remove_suffix(text.ends_with(space) ? space.size() : 0);
  }
  return text;
}

std::string folded(std::string_view text) {
  std::string result;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (const std::size_t size = leading_space(text.substr(i))) {
      if (!result.empty() && result.back() != ' ') result += ' ';
      i += size - 1;
      continue;
    }
    // Capitals of ASCII, and of Latin-1 in UTF-8.
    const auto byte = static_cast<unsigned char>(text[i]);
    const bool is_capital = (byte >= 'A' && byte <= 'Z') ||
                            (i > 0 && text[i - 1] == '\xC3' && byte <= 0x9E && byte != 0x97);
    result += static_cast<char>(is_capital ? byte + 0x20 : byte);
  }
  if (result.ends_with(' ')) result.pop_back();
  return result;
}

bool is_mark_of_missing(std::string_view cell) {
  constexpr auto marks = std::to_array<std::string_view>(
      {"na", "n/a", "#n/a", "n.a.", "nan", "null", "x", ".", "..", "...", "-", "–", "—", "#nv"});
  return std::ranges::any_of(marks, [&](std::string_view mark) {
    return std::ranges::equal(cell, mark, {},
                              [](char c) { return c >= 'A' && c <= 'Z' ? c + 0x20 : c; });
  });
}

}  // namespace epistep
