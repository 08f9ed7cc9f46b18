// Gives the columns of a table their kinds and values. A doubt is settled by the rest of the
// column, then by the rest of the file, and otherwise refused.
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
