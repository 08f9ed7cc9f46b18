// Finds the one or two rows that name the columns of a sheet.
#pragma once

#include "table/sheet.hpp"

namespace epistep {

struct Header {
  std::size_t first = 0;  ///< Of its rows. Those above are titles.
  std::size_t end = 0;    ///< The same, if the table has no header.
  std::vector<std::string> names{};
};

/// `extent` is how many cells the rows usually have. Throws InputError.
Header find_header(const Sheet& sheet, std::size_t extent);

/// A number or a date.
bool is_value(std::string_view cell);
/// It starts as a comment or a footnote does.
bool is_remark(std::string_view cell);

}  // namespace epistep
