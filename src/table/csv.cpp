#include "table/csv.hpp"

#include <algorithm>
#include <cmath>

#include "support/text.hpp"

namespace epistep {
namespace {

/// Whether a spreadsheet would compute it. A number or a run of dashes does no harm.
bool is_formula(std::string_view text) {
  text = trim(text);
  return text.substr(0, 1).find_first_of("=+-@") == 0 &&
         text.find_first_not_of("+-") != std::string_view::npos && !parse_number(text);
}

bool needs_quotes(std::string_view text) {
  if (text.find_first_of(",\"\r\n") != std::string_view::npos) return true;
  // Spreadsheets may split at these too, and so find a formula within a label.
  for (std::size_t at = 0; (at = text.find_first_of(";\t", at)) != std::string_view::npos;) {
    at = std::min(text.find_first_not_of(";\t ", at), text.size());
    if (is_formula(text.substr(at))) return true;
  }
  return false;
}

void append_verbatim(std::string& line, std::string_view text) {
  if (!needs_quotes(text)) {
    line += text;
    return;
  }
  line += '"';
  for (const char c : text) line.append(c == '"' ? 2 : 1, c);
  line += '"';
}

}  // namespace

void append_cell(std::string& line, std::string_view text) {
  if (is_formula(text)) {
    append_verbatim(line, "'" + std::string(text));
  } else {
    append_verbatim(line, text);
  }
}

void append_header(std::string& line, const Table& table) {
  for (std::size_t c = 0; c < table.names.size(); ++c) {
    if (c > 0) line += ',';
    // Names are not escaped against formulas, as scripts look a column up by its expression. That
    // is the user's own text, and never starts with a label from a file.
    append_verbatim(line, table.names[c]);
    if (table.calendar && c == table.time_column()) line += ",date";
  }
}

void append_row(std::string& line, const Table& table, std::size_t row) {
  for (std::size_t c = 0; c < table.columns.size(); ++c) {
    if (c > 0) line += ',';
    if (!std::isnan(table.columns[c][row])) append_exact(line, table.columns[c][row]);
    if (table.calendar && c == table.time_column())
      line += ',' + table.calendar->date(table.columns[c][row]);
  }
}

}  // namespace epistep
