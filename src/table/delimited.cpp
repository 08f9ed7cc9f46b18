// Text with commas, semicolons, tabs or spaces between its cells, quoted as in RFC 4180.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <map>
#include <optional>

#include "epistep/error.hpp"
#include "support/huge_pages.hpp"
#include "table/dates.hpp"
#include "table/numbers.hpp"
#include "table/sheet.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_columns = 100'000;

/// The end of a quoted cell that starts at `open`, if only spaces follow up to its delimiter.
std::optional<std::size_t> closing_quote(std::string_view text, std::size_t open, char delimiter) {
  std::size_t close = text.find('"', open + 1);
  while (close != std::string_view::npos && text.substr(close).starts_with("\"\""))
    close = text.find('"', close + 2);
  if (close == std::string_view::npos) return {};
  std::size_t next = close + 1;
  while (next < text.size() && text[next] == ' ' && delimiter != ' ') ++next;
  return next == text.size() || text[next] == delimiter || text[next] == '\n' ? std::optional(close)
                                                                              : std::nullopt;
}

/// Halves the doubled quotes in place.
std::string_view unquoted(std::string& text, std::size_t begin, std::size_t end) {
  std::size_t kept = begin;
  for (std::size_t k = begin; k < end; ++k) {
    if ((text[kept++] = text[k]) == '"') ++k;
  }
  return std::string_view(text).substr(begin, kept - begin);
}

/// In blocks, which the compiler makes vectors of.
template <std::size_t Size>
std::array<std::size_t, Size> counts_of(std::array<char, Size> wanted, std::string_view text) {
  constexpr std::size_t block = 128;
  std::array<std::size_t, Size> counts{};
  for (; text.size() >= block; text.remove_prefix(block)) {
    for (std::size_t w = 0; w < Size; ++w) {
      std::uint8_t own = 0;
      for (std::size_t k = 0; k < block; ++k) own += text[k] == wanted[w] ? 1 : 0;
      counts[w] += own;
    }
  }
  for (std::size_t w = 0; w < Size; ++w) counts[w] += std::ranges::count(text, wanted[w]);
  return counts;
}

/// The first delimiter or line end from `at` on. It looks at eight bytes at once.
[[gnu::always_inline]] inline std::size_t end_of_cell(std::string_view text, std::size_t at,
                                                      char delimiter) {
  static_assert(std::endian::native == std::endian::little);
  constexpr std::uint64_t ones = 0x0101010101010101;
  for (std::uint64_t word = 0; at + 8 <= text.size(); at += 8) {
    std::memcpy(&word, text.data() + at, 8);
    // The lowest bit that is set marks the first zero byte (Warren, Hacker's Delight, section 6-1).
    const auto marks = [&](unsigned char wanted) {
      const std::uint64_t differences = word ^ (ones * wanted);
      return (differences - ones) & ~differences & (ones << 7U);
    };
    if (const std::uint64_t found = marks(delimiter) | marks('\n'))
      return at + std::countr_zero(found) / 8;
  }
  while (at < text.size() && text[at] != delimiter && text[at] != '\n') ++at;
  return at;
}

/// Makes rows of the lines from `at` on, up to the first that has a quoted cell or spaces around
/// one, or is the last. Gives where that starts.
std::size_t take_plain_lines(std::size_t at, std::size_t& line, Sheet& sheet) {
  const std::string_view text = sheet.text;
  const char delimiter = sheet.delimiter;
  for (;;) {
    const std::size_t first = sheet.cells.size();
    std::size_t begin = at;
    do {
      const std::size_t end = end_of_cell(text, begin, delimiter);
      const bool is_plain = end == begin || (text[begin] != '"' && is_visible_ascii(text[begin]) &&
                                             is_visible_ascii(text[end - 1]));
      if (!is_plain || end == text.size() || sheet.cells.size() == first + most_columns) {
        sheet.cells.resize(first);
        return at;
      }
      sheet.cells.push_back(
          {static_cast<std::uint32_t>(begin), static_cast<std::uint32_t>(end - begin)});
      begin = end + 1;
    } while (text[begin - 1] != '\n');
    const auto width = static_cast<std::uint32_t>(sheet.cells.size() - first);
    // Only a row that ends in an empty cell has any to drop.
    if (begin < 2 || !is_visible_ascii(text[begin - 2]) || text[begin - 2] == delimiter) {
      sheet.end_row(line++);
    } else {
      sheet.rows.push_back(
          {static_cast<std::uint32_t>(line++), static_cast<std::uint32_t>(first), width, width});
    }
    at = begin;
  }
}

Sheet split(std::string of_text, char delimiter, const std::string& name, std::size_t line = 1) {
  Sheet sheet{name, delimiter, std::move(of_text)};
  const std::string_view text = sheet.text;
  const auto [lines, delimiters] = counts_of(std::array{'\n', delimiter}, text);
  if (lines > 5'000'000) throw InputError(name + " has more than 5e6 lines");
  const std::size_t cells = lines + (delimiter == ' ' ? 0 : delimiters);
  check_cells(static_cast<double>(cells), name);
  reserve_in_huge_pages(sheet.rows, lines + 1);
  reserve_in_huge_pages(sheet.cells, cells + 1);
  const auto past_spaces = [&](std::size_t at) {
    while (at < text.size() && text[at] == ' ') ++at;
    return at;
  };
  for (std::size_t at = 0, first_line = line, width = 0; at <= text.size(); ++at) {
    if (width == 0 && delimiter != ' ') {
      at = take_plain_lines(at, line, sheet);
      first_line = line;
    }
    const std::size_t start = past_spaces(at);
    const auto close = start < text.size() && text[start] == '"'
                           ? closing_quote(text, start, delimiter)
                           : std::nullopt;
    at = end_of_cell(text, close.value_or(start), delimiter);
    const std::string_view cell =
        close ? unquoted(sheet.text, start + 1, *close) : text.substr(start, at - start);
    if (close && cell.find('\n') != std::string_view::npos) {
      // Two ditto marks make such a cell too.
      if (sheet.notes.empty() && cell.find(delimiter) != std::string_view::npos)
        sheet.notes.push_back(
            fmt::format("a quotation mark on line {} opens a cell of several lines", line));
      line += std::ranges::count(cell, '\n');
    }
    sheet.cells.push_back(sheet.place_of(cell));
    if (++width > most_columns) sheet.fail(first_line, "this row has more than 1e5 cells");
    if (const std::size_t next = delimiter == ' ' ? past_spaces(at) : at;
        next == text.size() || text[next] == '\n') {
      if (delimiter == ' ') check_cells(static_cast<double>(sheet.cells.size()), name);
      sheet.end_row(first_line);
      at = next;
      first_line = ++line;
      width = 0;
    }
  }
  sheet.drop_last_empty_rows();
  return sheet;
}

/// Before any cell is made. The delimiter is not yet known, but no other candidate is much more
/// common than it.
void check_size(std::string_view text, const std::string& name) {
  if (text.size() <= 50'000'000) return;
  const auto [lines, commas, semicolons, tabs] = counts_of(std::array{'\n', ',', ';', '\t'}, text);
  if (lines <= 5'000'000)
    check_cells(static_cast<double>(lines + std::max({commas, semicolons, tabs})), name);
}

std::string first_lines(std::string_view text) {
  std::size_t end = 0;
  for (int line = 0; line < 2000 && end < std::min<std::size_t>(text.size(), 1U << 22U); ++line)
    end = std::min(text.find('\n', end + 1), text.size());
  return std::string(text.substr(0, end));
}

/// How many rows have the commonest width above one.
std::size_t regularity(const Sheet& sheet) {
  std::map<std::size_t, std::size_t> counts;
  std::size_t most = 0;
  for (const Sheet::Row& row : sheet.rows) {
    if (row.width > 1 && row.size > 0) most = std::max(most, ++counts[row.width]);
  }
  return most;
}

/// Whether spaces part every line into as many cells as the header has, with a value among them.
/// `whole` has each line as one cell.
bool has_columns_by_spaces(const std::string& sample, const Sheet& whole) {
  const Sheet parted = split(sample, ' ', whole.name);
  std::vector<Sheet::Row> rows = parted.rows;
  std::erase_if(rows, [&](const Sheet::Row& row) {
    return row.size == 0 || parted.at(row, 0).starts_with('#');
  });
  const auto has_delimiter = [](std::string_view cell) {
    return cell.find_first_of(",;\t") != std::string_view::npos;
  };
  if (rows.size() < 2 || rows[1].size < 2 || parted.any_of(rows[0], has_delimiter) ||
      looks_like_date(whole.at(whole.rows.back(), 0)))
    return false;
  // R quotes its header, and gives the names of the rows none.
  const std::size_t begin = parted.cell(rows[0], 0).begin;
  const bool lacks_one = begin > 0 && sample[begin - 1] == '"' && rows[0].size + 1 == rows[1].size;
  const auto is_value_or_gap = [](std::string_view cell) {
    return looks_like_number(cell) || looks_like_date(cell) || is_missing(cell);
  };
  return (lacks_one || rows[0].size == rows[1].size) &&
         std::all_of(rows.begin() + 1, rows.end(), [&](const Sheet::Row& row) {
           return row.size == rows[1].size && parted.any_of(row, is_value_or_gap, 1);
         });
}

char find_delimiter(const std::string& sample, const std::string& name) {
  const Sheet whole = split(sample, 0, name);
  if (whole.rows.empty()) return 0;
  if (has_columns_by_spaces(sample, whole)) return ' ';
  // A header above numbers such as 1,5 is one column.
  const auto is_number = [&](const Sheet::Row& row) {
    return is_missing(whole.at(row, 0)) || looks_like_number(whole.at(row, 0));
  };
  if (whole.rows.size() > 1 &&
      whole.at(whole.rows[0], 0).find_first_of(",;\t") == std::string::npos &&
      std::all_of(whole.rows.begin() + 1, whole.rows.end(), is_number))
    return 0;
  char best = 0;
  auto best_score = static_cast<std::size_t>(
      std::ranges::count_if(whole.rows, [](const Sheet::Row& row) { return row.size > 0; }) / 5);
  // Commas come last: in a tie, they are decimal ones.
  for (const char delimiter : {'\t', ';', ','}) {
    const std::size_t score = regularity(split(sample, delimiter, name));
    if (score <= best_score) continue;
    best = delimiter;
    best_score = score;
  }
  return best;
}

}  // namespace

Sheet read_delimited(std::string text, const std::string& name) {
  check_size(text, name);
  if (text.starts_with("sep=") && text.size() > 5 && text[5] == '\n')
    return split(text.substr(6), text[4], name, 2);
  const char delimiter = find_delimiter(first_lines(text), name);
  Sheet sheet = split(std::move(text), delimiter, name);
  if (delimiter == ' ') sheet.notes.emplace_back("spaces set the columns apart");
  const auto has_space = [&](const Sheet::Row& row) {
    return sheet.at(row, 0).find(' ') != std::string_view::npos;
  };
  if (delimiter == 0 && sheet.rows.size() > 1 && std::ranges::all_of(sheet.rows, has_space))
    sheet.notes.emplace_back(
        "it has one column; for spaces to set columns apart, each line needs as many cells as the "
        "header, with quotes around any that holds a space");
  return sheet;
}

}  // namespace epistep
