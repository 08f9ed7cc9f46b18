// A table that is understood, before its cells become the strings of `Data`. Making millions of
// those takes as long as all the rest, and Python has no use for them.
#pragma once

#include "epistep/data.hpp"
#include "table/sheet.hpp"

namespace epistep {

struct TableReading {
  Sheet sheet;
  Data data;  ///< Either all its columns have their `text`, or none.

  Data with_texts() &&;
};

/// As `read_data`.
TableReading read_table_file(const std::string& path, const DataOptions& options);
/// As `make_data`. Messages count the rows from `first_row`.
TableReading read_given_table(const std::string& name, const std::vector<GivenColumn>& columns,
                              const DataOptions& options, std::size_t first_row);

}  // namespace epistep
