#include "records.hpp"

#include <cmath>

namespace epistep::r {

sexp table_to_r(const Table& table) {
  Items columns;
  for (std::size_t c = 0; c < table.names.size(); ++c) {
    columns.emplace_back(table.names[c], numbers_to_r(table.columns.at(c)));
    if (!table.calendar || c != table.time_column()) continue;
    // To the second first, as in the command's CSV.
    std::vector<double> days = table.columns[c];
    for (double& each : days) {
      const double day = table.calendar->start + each * table.calendar->days_per_unit;
      each = std::floor(std::round(day * 86'400) / 86'400);
    }
    columns.emplace_back("date", with_attribute(numbers_to_r(days), "class", text_to_r("Date")));
  }
  // R's short form of the row names 1 to n.
  const sexp rows = cpp11::safe[Rf_allocVector](INTSXP, 2);
  INTEGER(rows)[0] = NA_INTEGER;
  INTEGER(rows)[1] = -static_cast<int>(table.rows());
  sexp frame = with_attribute(list_to_r(columns), "row.names", rows);
  if (columns.empty()) frame = with_attribute(frame, "names", texts_to_r({}));
  frame = with_attribute(frame, "calendar", to_r(table.calendar));
  return with_attribute(frame, "class", text_to_r("data.frame"));
}

Table table_from(SEXP given) {
  Table table;
  for (const auto& [name, column] : items_of(given, "table")) {
    if (Rf_inherits(column, "Date") != 0) continue;
    table.names.push_back(name);
    table.columns.push_back(numbers_from(column, name));
    if (table.columns.back().size() != table.rows()) refuse(column, name, "a number for each row");
  }
  table.calendar = from_r<std::optional<Calendar>>(Rf_getAttrib(given, Rf_install("calendar")));
  return table;
}

}  // namespace epistep::r
