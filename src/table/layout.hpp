// Finds the table among the titles, blank rows, totals and footnotes of a sheet.
#pragma once

#include "table/sheet.hpp"

namespace epistep {

/// Leaves only the rows of data in the sheet, notes the others, and returns the names of the
/// columns. `titles` gets the text above the header. Throws InputError.
std::vector<std::string> isolate_table(Sheet& sheet, std::string& titles);

}  // namespace epistep
