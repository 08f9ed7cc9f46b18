// Infers the kind of each column, and parses its values. An ambiguity is resolved from the rest of
// the column, then from the rest of the file, and is otherwise an error.
#pragma once

#include "epistep/data.hpp"
#include "table/sheet.hpp"

namespace epistep {

/// Fills in the columns of text that are numbers.
void read_numbers(const Sheet& sheet, const DataOptions& options, Data& data);

/// The same for dates, and adds a column of them for a year and a week. `titles` may name the
/// calendar.
void read_dates(const Sheet& sheet, const DataOptions& options, const std::string& titles,
                Data& data);

}  // namespace epistep
