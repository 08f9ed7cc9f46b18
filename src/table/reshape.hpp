// Brings the other shapes in which counts are published to that of a row for each time. All here
// throws InputError.
#pragma once

#include "epistep/data.hpp"
#include "table/sheet.hpp"

namespace epistep {

/// If dates run across the header, they become a column. The sheet holds only rows of data.
/// Gives whether it did.
bool turn_dates_down(Sheet& sheet, std::vector<std::string>& names, const DataOptions& options);

/// From a line list, the number of rows in each day or week.
Data count_rows(const Data& list, const DataOptions& options);

}  // namespace epistep
