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
struct Evidence {
  std::array<std::optional<std::size_t>, 2> needs;  ///< The first that reads with that mark alone.
  std::optional<std::size_t> doubtful;  ///< The first that reads with both, differently.
  std::optional<std::size_t> stranger;  ///< The first that is no number.
  std::size_t numbers = 0;
  std::size_t strangers = 0;
};

std::optional<double> number_in(const Sheet::Row& row, std::size_t column, char mark) {
  const bool is_plain = column < row.is_plain.size() && row.is_plain[column];
  return read_written_number(row[column], is_plain ? '.' : mark);
}

Evidence weigh(const Sheet& sheet, std::size_t column) {
  Evidence evidence;
  for (std::size_t r = sheet.rows.size(); r-- > 0;) {
    if (is_missing(sheet.rows[r][column])) continue;
    const auto point = number_in(sheet.rows[r], column, '.');
    const auto comma = number_in(sheet.rows[r], column, ',');
    ++(point || comma ? evidence.numbers : evidence.strangers);
    if (!point && !comma) evidence.stranger = r;
    if (point.has_value() != comma.has_value()) evidence.needs[point ? 0 : 1] = r;
    if (point && comma && *point != *comma) evidence.doubtful = r;
  }
  return evidence;
}

/// Such as 007, which must keep its zeros.
bool is_code(const std::string& cell) {
  return cell.size() > 1 && cell[0] == '0' &&
         cell.find_first_not_of("0123456789") == std::string::npos;
}

}  // namespace

void read_numbers(const Sheet& sheet, const DataOptions& options, Data& data) {
  std::vector<Evidence> evidence;
  std::array<bool, 2> in_file{};
  for (std::size_t c = 0; c < data.columns.size(); ++c) {
    const Evidence& found = evidence.emplace_back(weigh(sheet, c));
    for (std::size_t m = 0; m < 2; ++m)
      in_file[m] |= found.strangers < found.numbers && found.needs[m];
  }
  if (!in_file[0] && !in_file[1] && sheet.delimiter == ',') in_file[0] = true;
  bool has_comma = false;
  for (std::size_t c = 0; c < data.columns.size(); ++c) {
    const auto& [needs, doubtful, stranger, numbers, strangers] = evidence[c];
    Data::Column& column = data.columns[c];
    if (strangers > numbers) continue;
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
    if (doubtful && !is_given && !needs[m] && in_file[0] == in_file[1]) {
      const Sheet::Row& row = sheet.rows[*doubtful];
      sheet.fail(
          row.line,
          fmt::format(
              "'{}' in '{}' may be {} or {}; settle it with --decimal point or --decimal comma",
              row[c], column.name, exact_text(number_in(row, c, '.').value_or(0)),
              exact_text(number_in(row, c, ',').value_or(0))));
    }
    has_comma |= m == 1 && (doubtful || needs[1]);
    for (std::size_t r = 0; r < sheet.rows.size(); ++r)
      column.values[r] = number_in(sheet.rows[r], c, marks[m]).value_or(std::nan(""));
    if (stranger && strangers < numbers) {
      data.notes.push_back(fmt::format("'{}' is text, as '{}' on line {} is no number", column.name,
                                       column.text[*stranger], data.lines[*stranger]));
    }
    if (!stranger && std::ranges::none_of(column.text, is_code))
      column.kind = Data::Column::Kind::Number;
  }
  if (has_comma) data.notes.emplace_back("numbers have a decimal comma");
}

}  // namespace epistep
