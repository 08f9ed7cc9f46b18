// Text with commas, semicolons or tabs between its cells, quoted as in RFC 4180.
#include <algorithm>
#include <array>
#include <map>
#include <optional>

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
  const std::size_t next = text.find_first_not_of(' ', close + 1);
  return next == std::string_view::npos || text[next] == delimiter || text[next] == '\n'
             ? std::optional(close)
             : std::nullopt;
}

Sheet split(std::string_view text, char delimiter, const std::string& name, std::size_t line,
            std::size_t most_rows) {
  Sheet sheet{name, {}, delimiter};
  Sheet::Row row{line};
  const std::array ends{delimiter, '\n'};
  for (std::size_t at = 0; at <= text.size() && sheet.rows.size() < most_rows; ++at) {
    const std::size_t start = std::min(text.find_first_not_of(' ', at), text.size());
    const auto close =
        text.substr(start).starts_with('"') ? closing_quote(text, start, delimiter) : std::nullopt;
    at = std::min(text.find_first_of(std::string_view(ends.data(), 2), close.value_or(start)),
                  text.size());
    std::string cell(close ? text.substr(start + 1, *close - start - 1)
                           : text.substr(start, at - start));
    for (std::size_t k = 0; close && (k = cell.find("\"\"", k)) != std::string::npos;)
      cell.erase(k++, 1);
    line += std::ranges::count(cell, '\n');
    row.cells.push_back(clean_cell(cell));
    if (row.cells.size() > most_columns) sheet.fail(row.line, "this row has more than 1e5 cells");
    if (at < text.size() && text[at] != '\n') continue;
    sheet.add(std::move(row));
    row = {++line};
  }
  while (!sheet.rows.empty() && sheet.rows.back().cells.empty()) sheet.rows.pop_back();
  return sheet;
}

/// How many rows have the commonest width above one.
std::size_t regularity(const Sheet& sheet) {
  std::map<std::size_t, std::size_t> counts;
  std::size_t most = 0;
  for (const Sheet::Row& row : sheet.rows) {
    if (row.width > 1 && !row.cells.empty()) most = std::max(most, ++counts[row.width]);
  }
  return most;
}

}  // namespace

Sheet read_delimited(std::string_view text, const std::string& name) {
  constexpr std::size_t all = -1;
  if (text.starts_with("sep=") && text.size() > 5 && text[5] == '\n')
    return split(text.substr(6), text[4], name, 2, all);
  constexpr std::size_t sample = 2000;
  // A header above numbers such as 1,5 is one column.
  const Sheet whole = split(text, 0, name, 1, sample);
  const auto is_number = [](const Sheet::Row& row) {
    return is_missing(row[0]) || looks_like_number(row[0]);
  };
  if (whole.rows.size() > 1 && whole.rows[0][0].find_first_of(",;\t") == std::string::npos &&
      std::all_of(whole.rows.begin() + 1, whole.rows.end(), is_number)) {
    return split(text, 0, name, 1, all);
  }
  char best = 0;
  std::size_t best_score =
      static_cast<std::size_t>(std::ranges::count_if(whole.rows, &Sheet::Row::filled)) / 5;
  // Commas come last: in a tie, they are decimal ones.
  for (const char delimiter : {'\t', ';', ','}) {
    const std::size_t score = regularity(split(text, delimiter, name, 1, sample));
    if (score <= best_score) continue;
    best = delimiter;
    best_score = score;
  }
  return split(text, best, name, 1, all);
}

}  // namespace epistep
