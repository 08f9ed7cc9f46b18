#include "table/csv.hpp"

#include <cmath>

#include "support/text.hpp"

namespace epistep {

void append_cell(std::string& line, std::string_view text) {
  if (text.find_first_of(",\"\r\n") == std::string_view::npos) {
    line += text;
    return;
  }
  line += '"';
  for (const char c : text) line.append(c == '"' ? 2 : 1, c);
  line += '"';
}

void append_header(std::string& line, const Table& table) {
  for (std::size_t c = 0; c < table.names.size(); ++c) {
    if (c > 0) line += ',';
    append_cell(line, table.names[c]);
    if (c == 0 && table.calendar) line += ",date";
  }
}

void append_row(std::string& line, const Table& table, std::size_t row) {
  for (std::size_t c = 0; c < table.columns.size(); ++c) {
    if (c > 0) line += ',';
    if (!std::isnan(table.columns[c][row])) append_exact(line, table.columns[c][row]);
    if (c == 0 && table.calendar) line += ',' + table.calendar->date(table.columns[0][row]);
  }
}

}  // namespace epistep
