// Cells of CSV output.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "epistep/table.hpp"

namespace epistep {

/// Appends text as one cell, in quotes if it needs them. What a spreadsheet would take for a
/// formula gets an apostrophe before it.
void append_cell(std::string& line, std::string_view text);

/// Each appends one line of the table, without its line end.
void append_header(std::string& line, const Table& table);
void append_row(std::string& line, const Table& table, std::size_t row);

}  // namespace epistep
