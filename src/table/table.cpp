#include "epistep/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <ostream>

#include "epistep/error.hpp"
#include "support/calendar.hpp"
#include "support/text.hpp"
#include "table/csv.hpp"

namespace epistep {

std::string Calendar::date(double time) const { return date_text(start + time * days_per_unit); }

const std::vector<double>& Table::operator[](std::string_view name) const {
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) {
    throw InputError(
        fmt::format("there is no column '{}'; {}", name, suggest_or_list(name, names)));
  }
  return columns[found - names.begin()];
}

void Table::append(const Table& more) {
  if (names.empty()) {
    *this = more;
    return;
  }
  if (names != more.names) throw InputError("tables with different columns cannot be joined");
  for (std::size_t c = 0; c < columns.size(); ++c) {
    columns[c].insert(columns[c].end(), more.columns[c].begin(), more.columns[c].end());
  }
}

void Table::write_csv(std::ostream& out, bool header) const {
  std::string line;
  if (header) {
    append_header(line, *this);
    out << line << '\n';
  }
  for (std::size_t row = 0; row < rows(); ++row) {
    line.clear();
    append_row(line, *this, row);
    out << (line += '\n');
  }
}

}  // namespace epistep
