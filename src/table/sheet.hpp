// The cells of a user's table, before they have a meaning.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace epistep {

struct Sheet {
  struct Row {
    std::size_t line = 0;
    std::vector<std::string> cells{};  ///< Trimmed, and without the empty ones at the end.
    std::size_t width = 0;             ///< With those.
    std::vector<bool> is_plain{};      ///< The cell came as a number, not as text.

    const std::string& operator[](std::size_t column) const;
    std::size_t filled() const;
  };

  std::string name;
  std::vector<Row> rows{};
  char delimiter = 0;  ///< 0 for a workbook, or a single column.
  std::vector<std::string> notes{};

  void add(Row row);
  [[noreturn]] void fail(std::size_t line, std::string_view message) const;
};

/// These throw InputError.
Sheet read_delimited(std::string_view text, const std::string& name);
Sheet read_workbook(const std::string& path, const std::string& sheet_name);

/// Without spaces of any kind around it.
std::string clean_cell(std::string_view text);
/// In lower case, with single spaces: the form in which headers are compared.
std::string folded(std::string_view text);
bool is_missing(std::string_view cell);

}  // namespace epistep
