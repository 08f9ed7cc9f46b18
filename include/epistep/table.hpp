#pragma once

#include <cstddef>
#include <iosfwd>
#include <string>
#include <string_view>
#include <vector>

namespace epistep {

/// Named columns of numbers, all of one length.
struct Table {
  std::vector<std::string> names;
  std::vector<std::vector<double>> columns;

  std::size_t rows() const { return columns.empty() ? 0 : columns.front().size(); }
  /// Throws InputError if there is no such column.
  const std::vector<double>& operator[](std::string_view name) const;
  /// Adds the rows of a table with the same columns. An empty table takes any.
  void append(const Table& more);

  /// CSV whose numbers read back to the same doubles. NaN is an empty cell.
  void write_csv(std::ostream& out, bool header = true) const;
};

}  // namespace epistep
