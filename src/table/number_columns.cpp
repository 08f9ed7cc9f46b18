#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "support/huge_pages.hpp"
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
  bool has_code = false;  ///< Such as 007, which must keep its zeros.
};

bool is_code(std::string_view cell) {
  return cell.size() > 1 && cell[0] == '0' &&
         std::ranges::all_of(cell, [](char c) { return is_digit(c); });
}

/// With either mark. In a column of percentages, only 0 may lack its sign.
std::array<std::optional<double>, 2> readings_of(const Sheet& sheet, Sheet::Cell cell,
                                                 bool is_percentage) {
  const std::string_view text = sheet[cell];
  if (is_percentage && text != "0") return {read_percentage(text, '.'), read_percentage(text, ',')};
  if (cell.is_plain == 0) return read_both_ways(text);
  const std::optional<double> number = parse_number(text);
  return {number, number};
}

bool holds_percentages(const Sheet& sheet, std::size_t column) {
  const auto first = std::ranges::find_if(sheet.rows, [&](const Sheet::Row& row) {
    return !is_missing(sheet.at(row, column)) && sheet.at(row, column) != "0";
  });
  return first != sheet.rows.end() && sheet.at(*first, column).ends_with('%');
}

/// It sets the value as it is with a decimal point.
void add_clue(const Sheet& sheet, Sheet::Cell cell, std::size_t row, MarkClues& clues,
              double& value) {
  const std::string_view text = sheet[cell];
  if (is_missing(text)) return;
  const auto note_first = [row](std::optional<std::size_t>& place) {
    if (!place) place = row;
  };
  clues.has_code |= is_code(text);
  if (const Glance glance = glance_at(text);
      !clues.is_percentage && glance.kind < Glance::Ambiguous &&
      (cell.is_plain == 0 || glance.kind != Glance::NoNumber)) {
    ++(glance.kind == Glance::NoNumber ? clues.non_numbers : clues.numbers);
    if (glance.kind == Glance::NoNumber) note_first(clues.non_number);
    if (glance.kind != Glance::NoNumber) value = glance.value;
    if (glance.kind == Glance::WithPoint && cell.is_plain == 0) note_first(clues.needs[0]);
    return;
  }
  const auto [point, comma] = readings_of(sheet, cell, clues.is_percentage);
  if (point) value = *point;
  ++(point || comma ? clues.numbers : clues.non_numbers);
  if (!point && !comma) note_first(clues.non_number);
  if (point.has_value() != comma.has_value()) note_first(clues.needs[point ? 0 : 1]);
  if (point && comma && *point != *comma) note_first(clues.ambiguous);
}

std::vector<MarkClues> find_clues(const Sheet& sheet, Data& data) {
  std::vector<MarkClues> clues(data.columns.size());
  for (std::size_t c = 0; c < clues.size(); ++c)
    clues[c].is_percentage = holds_percentages(sheet, c);
  // Column after column within a block of rows, which stays in the cache.
  constexpr std::size_t block = 512;
  const std::size_t rows = sheet.rows.size();
  for (Data::Column& column : data.columns) reserve_in_huge_pages(column.values, rows);
  for (std::size_t begin = 0; begin < rows; begin += block) {
    const std::size_t end = std::min(begin + block, rows);
    for (std::size_t c = 0; c < clues.size(); ++c) {
      std::vector<double>& values = data.columns[c].values;
      values.resize(end, std::nan(""));
      // Once most cells are no numbers, the rest cannot matter.
      if (2 * clues[c].non_numbers > rows) continue;
      MarkClues own = clues[c];
      for (std::size_t r = begin; r < end; ++r)
        add_clue(sheet, sheet.cell(sheet.rows[r], c), r, own, values[r]);
      clues[c] = own;
    }
  }
  return clues;
}

}  // namespace

void read_numbers(const Sheet& sheet, const DataOptions& options, Data& data) {
  const std::vector<MarkClues> clues = find_clues(sheet, data);
  std::array<bool, 2> in_file{};
  for (const MarkClues& found : clues) {
    for (std::size_t m = 0; m < 2; ++m)
      in_file[m] |= found.non_numbers < found.numbers && found.needs[m];
  }
  if (!in_file[0] && !in_file[1] && sheet.delimiter == ',') in_file[0] = true;
  bool has_comma = false;
  for (std::size_t c = 0; c < data.columns.size(); ++c) {
    const auto& [needs, ambiguous, non_number, numbers, non_numbers, is_percentage, has_code] =
        clues[c];
    const Sheet::Column text = sheet.column(c);
    Data::Column& column = data.columns[c];
    if (non_numbers > numbers) {
      if (numbers > 0) std::ranges::fill(column.values, std::nan(""));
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
      sheet.fail(data.lines[*row], fmt::format("'{}' in '{}' does not have the decimal {} of {}",
                                               text[*row], column.name, m == 0 ? "point" : "comma",
                                               is_given ? "--decimal" : "the rest of that column"));
    }
    if (ambiguous && !is_given && !needs[m] && in_file[0] == in_file[1]) {
      const auto [point, comma] = readings(*ambiguous);
      sheet.fail(
          data.lines[*ambiguous],
          fmt::format(
              "'{}' in '{}' may be {} or {}; settle it with --decimal point or --decimal comma",
              text[*ambiguous], column.name, exact_text(point.value_or(0)),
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
                                       text[*non_number], data.lines[*non_number],
                                       is_percentage ? "percentage" : "number"));
    }
    if (!non_number && !has_code) column.kind = Data::Column::Kind::Number;
  }
  if (has_comma) data.notes.emplace_back("numbers have a decimal comma");
}

}  // namespace epistep
