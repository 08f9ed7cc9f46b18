#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "support/text.hpp"
#include "table/columns.hpp"
#include "table/numbers.hpp"

namespace epistep {
namespace {

constexpr std::array marks{'.', ','};

/// Rows of one column that bear on its decimal mark.
struct MarkClues {
  std::array<std::optional<std::size_t>, 2> needs;  ///< The first that reads with that mark alone.
  std::optional<std::size_t> ambiguous;   ///< The first that reads with both, differently.
  std::optional<std::size_t> non_number;  ///< The first that is no number.
  std::size_t numbers = 0;
  std::size_t non_numbers = 0;
};

std::optional<double> number_in(const Sheet::Row& row, std::size_t column, char mark) {
  const bool is_plain = column < row.is_plain.size() && row.is_plain[column];
  return read_written_number(row[column], is_plain ? '.' : mark);
}

MarkClues find_clues(const Sheet& sheet, std::size_t column) {
  MarkClues clues;
  for (std::size_t r = sheet.rows.size(); r-- > 0;) {
    if (is_missing(sheet.rows[r][column])) continue;
    const auto point = number_in(sheet.rows[r], column, '.');
    const auto comma = number_in(sheet.rows[r], column, ',');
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
    const MarkClues& found = clues.emplace_back(find_clues(sheet, c));
    for (std::size_t m = 0; m < 2; ++m)
      in_file[m] |= found.non_numbers < found.numbers && found.needs[m];
  }
  if (!in_file[0] && !in_file[1] && sheet.delimiter == ',') in_file[0] = true;
  bool has_comma = false;
  for (std::size_t c = 0; c < data.columns.size(); ++c) {
    const auto& [needs, ambiguous, non_number, numbers, non_numbers] = clues[c];
    Data::Column& column = data.columns[c];
    if (non_numbers > numbers) continue;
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
      const Sheet::Row& row = sheet.rows[*ambiguous];
      sheet.fail(
          row.line,
          fmt::format(
              "'{}' in '{}' may be {} or {}; settle it with --decimal point or --decimal comma",
              row[c], column.name, exact_text(number_in(row, c, '.').value_or(0)),
              exact_text(number_in(row, c, ',').value_or(0))));
    }
    has_comma |= m == 1 && (ambiguous || needs[1]);
    for (std::size_t r = 0; r < sheet.rows.size(); ++r)
      column.values[r] = number_in(sheet.rows[r], c, marks[m]).value_or(std::nan(""));
    if (non_number && non_numbers < numbers) {
      data.notes.push_back(fmt::format("'{}' is text, as '{}' on line {} is no number", column.name,
                                       column.text[*non_number], data.lines[*non_number]));
    }
    if (!non_number && std::ranges::none_of(column.text, is_code))
      column.kind = Data::Column::Kind::Number;
  }
  if (has_comma) data.notes.emplace_back("numbers have a decimal comma");
}

}  // namespace epistep
