#pragma once

#include <cstddef>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace epistep {

/// What a model's times are as dates.
struct Calendar {
  double start = 0;  ///< The date of t = 0, in days since 1970-01-01.
  double days_per_unit = 1;

  /// The day in which that time falls, such as "2020-03-01".
  std::string date(double time) const;
};

/// Named columns of numbers, all of one length.
struct Table {
  std::vector<std::string> names;
  std::vector<std::vector<double>> columns;
  /// With one, CSV has a column `date` after that of time.
  std::optional<Calendar> calendar{};

  std::size_t rows() const { return columns.empty() ? 0 : columns.front().size(); }
  /// The first, or the second after `run`.
  std::size_t time_column() const {
    return names.size() > 1 && names[0] == "run" && names[1] == "time" ? 1 : 0;
  }
  /// Throws InputError if there is no such column.
  const std::vector<double>& operator[](std::string_view name) const;
  /// Adds the rows of a table with the same columns. An empty table takes any.
  void append(const Table& more);

  /// CSV whose numbers read back to the same doubles. NaN is an empty cell.
  void write_csv(std::ostream& out, bool header = true) const;
};

}  // namespace epistep
