// Finds the table among the titles, blank rows, totals and footnotes of a sheet.
#pragma once

#include "table/sheet.hpp"

namespace epistep {

/// Leaves only the rows of data in the sheet, notes the others, and returns the names of the
/// columns. Rows with a `wanted` label are data. `titles` gets the text above the header. Throws
/// InputError.
std::vector<std::string> isolate_table(Sheet& sheet, const std::vector<std::string>& wanted,
                                       std::string& titles);

/// Whether a row with this label might be skipped unless it is wanted.
bool looks_like_total_or_note(std::string_view label);

}  // namespace epistep
