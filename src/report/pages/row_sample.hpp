// The rows of a long table that a page shows.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "epistep/report.hpp"

namespace epistep {

/// Of a long or wide table, an even selection of rows and the first columns.
struct TableExcerpt {
  TextTable table;
  std::string omitted;  ///< A sentence on what was left out, if anything was.
};

/// Keeps evenly spaced rows as they arrive, and the last: all of them, if there are few.
class RowSample {
 public:
  static constexpr std::size_t most_rows = 400;
  static constexpr std::size_t most_columns = 24;

  /// `status` gives a last cell for a row.
  void add(const Table& rows, const std::function<std::string(std::size_t row)>& status = {});
  std::size_t count() const { return count_; }
  TableExcerpt excerpt() const;

 private:
  TextTable kept_;
  std::vector<std::string> last_;
  std::size_t columns_ = 0;
  std::size_t count_ = 0;
  std::size_t stride_ = 1;
};

TableExcerpt excerpt(const Table& table);

/// A folded section with the table.
Report::Section table_section(std::string title, TableExcerpt rows);

}  // namespace epistep
