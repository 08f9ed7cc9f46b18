#include "table/sheet.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "epistep/error.hpp"

namespace epistep {
namespace {

constexpr auto spaces = std::to_array<std::string_view>(
    {" ", "\t", "\n", "\u00A0", "\u202F", "\u2009", "\uFEFF", "\u200B"});

std::size_t leading_space(std::string_view text) {
  const auto* const space =
      std::ranges::find_if(spaces, [&](std::string_view each) { return text.starts_with(each); });
  return space == spaces.end() ? 0 : space->size();
}

}  // namespace

const std::string& Sheet::Row::operator[](std::size_t column) const {
  static const std::string empty;
  return column < cells.size() ? cells[column] : empty;
}

std::size_t Sheet::Row::filled() const { return cells.size() - std::ranges::count(cells, ""); }

void Sheet::add(Row row) {
  row.width = row.cells.size();
  while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
  rows.push_back(std::move(row));
}

void Sheet::fail(std::size_t line, std::string_view message) const {
  throw InputError(fmt::format("{}:{}: {}", name, line, message));
}

std::string clean_cell(std::string_view text) {
  while (const std::size_t size = leading_space(text)) text.remove_prefix(size);
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : spaces)
      text.remove_suffix(text.ends_with(space) ? space.size() : 0);
  }
  return std::string(text);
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

bool is_missing(std::string_view cell) {
  constexpr auto marks =
      std::to_array<std::string_view>({"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "x", ".",
                                       "..", "...", "-", "–", "—", "#nv"});
  return cell.size() <= 4 && std::ranges::count(marks, folded(cell)) > 0;
}

}  // namespace epistep
