#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "support/text.hpp"
#include "table/columns.hpp"
#include "table/numbers.hpp"

namespace epistep {
namespace {

/// Rows of one column that bear on its decimal mark.
struct MarkClues {
  std::array<std::optional<std::size_t>, 2> needs;  ///< The first that reads with that mark alone.
  std::optional<std::size_t> ambiguous;   ///< The first that reads with both, differently.
  std::optional<std::size_t> non_number;  ///< The first that is no number.
  std::size_t numbers = 0;
  std::size_t non_numbers = 0;
  bool is_percentage = false;
};

/// With either mark. In a column of percentages, only 0 may lack its sign.
std::array<std::optional<double>, 2> readings_of(const Sheet& sheet, Sheet::Cell cell,
                                                 bool is_percentage) {
  const std::string_view text = sheet[cell];
  if (is_percentage && text != "0") return {read_percentage(text, '.'), read_percentage(text, ',')};
  if (cell.is_plain == 0) return read_both_ways(text);
  const std::optional<double> number = parse_number(text);
  return {number, number};
}

/// It sets the values as they are with a decimal point.
MarkClues find_clues(const Sheet& sheet, std::size_t column, std::vector<double>& values) {
  MarkClues clues;
  const auto first = std::ranges::find_if(sheet.rows, [&](const Sheet::Row& row) {
    return !is_missing(sheet.at(row, column)) && sheet.at(row, column) != "0";
  });
  clues.is_percentage = first != sheet.rows.end() && sheet.at(*first, column).ends_with('%');
  // Once most cells are no numbers, the rest cannot matter.
  for (std::size_t r = sheet.rows.size(); r-- > 0 && 2 * clues.non_numbers <= sheet.rows.size();) {
    const Sheet::Cell cell = sheet.cell(sheet.rows[r], column);
    if (is_missing(sheet[cell])) continue;
    const auto [point, comma] = readings_of(sheet, cell, clues.is_percentage);
    if (point) values[r] = *point;
    ++(point || comma ? clues.numbers : clues.non_numbers);
    if (!point && !comma) clues.non_number = r;
    if (point.has_value() != comma.has_value()) clues.needs[point ? 0 : 1] = r;
    if (point && comma && *point != *comma) clues.ambiguous = r;
  }
  return clues;
}

/// Such as 007, which must keep its zeros.
bool is_code(const std::string& cell) {
  return cell.size() > 1 && cell[0] == '0' &&
         cell.find_first_not_of("0123456789") == std::string::npos;
}

}  // namespace

void read_numbers(const Sheet& sheet, const DataOptions& options, Data& data) {
  std::vector<MarkClues> clues;
  std::array<bool, 2> in_file{};
  for (std::size_t c = 0; c < data.columns.size(); ++c) {
    const MarkClues& found = clues.emplace_back(find_clues(sheet, c, data.columns[c].values));
    for (std::size_t m = 0; m < 2; ++m)
      in_file[m] |= found.non_numbers < found.numbers && found.needs[m];
  }
  if (!in_file[0] && !in_file[1] && sheet.delimiter == ',') in_file[0] = true;
  bool has_comma = false;
  for (std::size_t c = 0; c < data.columns.size(); ++c) {
    const auto& [needs, ambiguous, non_number, numbers, non_numbers, is_percentage] = clues[c];
    Data::Column& column = data.columns[c];
    if (non_numbers > numbers) {
      std::ranges::fill(column.values, std::nan(""));
      continue;
    }
    const auto readings = [&](std::size_t r) {
      return readings_of(sheet, sheet.cell(sheet.rows[r], c), clues[c].is_percentage);
    };
    const bool is_given = !options.decimal.empty();
    const std::size_t m = is_given                 ? (options.decimal == "comma" ? 1 : 0)
                          : needs[0]               ? 0
                          : needs[1] || in_file[1] ? 1
                                                   : 0;
    if (const auto row = needs[1 - m]) {
      sheet.fail(data.lines[*row],
                 fmt::format("'{}' in '{}' does not have the decimal {} of {}", column.text[*row],
                             column.name, m == 0 ? "point" : "comma",
                             is_given ? "--decimal" : "the rest of that column"));
    }
    if (ambiguous && !is_given && !needs[m] && in_file[0] == in_file[1]) {
      const auto [point, comma] = readings(*ambiguous);
      sheet.fail(
          data.lines[*ambiguous],
          fmt::format(
              "'{}' in '{}' may be {} or {}; settle it with --decimal point or --decimal comma",
              column.text[*ambiguous], column.name, exact_text(point.value_or(0)),
              exact_text(comma.value_or(0))));
    }
    has_comma |= m == 1 && (ambiguous || needs[1]);
    for (std::size_t r = 0; m == 1 && r < sheet.rows.size(); ++r)
      column.values[r] = readings(r)[1].value_or(std::nan(""));
    if (is_percentage && !non_number)
      data.notes.push_back(
          fmt::format("the percentages in '{}' are read as fractions, so 5% is 0.05", column.name));
    if (non_number && non_numbers < numbers) {
      data.notes.push_back(fmt::format("'{}' is text, as '{}' on line {} is no {}", column.name,
                                       column.text[*non_number], data.lines[*non_number],
                                       is_percentage ? "percentage" : "number"));
    }
    if (!non_number && std::ranges::none_of(column.text, is_code))
      column.kind = Data::Column::Kind::Number;
  }
  if (has_comma) data.notes.emplace_back("numbers have a decimal comma");
}

}  // namespace epistep
