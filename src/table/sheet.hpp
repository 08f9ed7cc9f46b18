// The cells of a user's table, before they have a meaning. They are places in one text, as a table
// may have tens of millions.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace epistep {

inline bool is_visible_ascii(char c) { return c > ' ' && c < '\x7F'; }
/// Without spaces of any kind around it.
std::string_view clean_cell(std::string_view text);

struct Sheet {
  struct Cell {
    std::uint32_t begin = 0;
    std::uint32_t size : 31 = 0;
    std::uint32_t is_plain : 1 = 0;  ///< It came as a number, not as text.
  };
  struct Row {
    std::uint32_t line = 0;
    std::uint32_t first = 0;  ///< Of its cells.
    std::uint32_t size = 0;   ///< Without the empty ones at the end,
    std::uint32_t width = 0;  ///< and with them.
  };

  /// The texts of one column, from the top down.
  struct Column {
    const Sheet& sheet;
    std::size_t place;

    std::size_t size() const { return sheet.rows.size(); }
    std::string_view operator[](std::size_t row) const { return sheet.at(sheet.rows[row], place); }
  };

  std::string name;
  char delimiter = 0;  ///< 0 for a workbook, or a single column.
  std::string text{};
  std::vector<Cell> cells{};
  std::vector<Row> rows{};
  std::vector<std::string> notes{};

  Cell cell(const Row& row, std::size_t column) const {
    return column < row.size ? cells[row.first + column] : Cell{};
  }
  std::string_view operator[](Cell each) const { return {text.data() + each.begin, each.size}; }
  std::string_view at(const Row& row, std::size_t column) const {
    return (*this)[cell(row, column)];
  }
  Column column(std::size_t place) const { return {*this, place}; }
  std::vector<std::string> texts(const Row& row) const;
  std::size_t filled(const Row& row) const;
  /// Whether more than one cell is filled. The last of a row always is.
  bool has_several(const Row& row) const {
    return row.size > 1 && (cells[row.first].size > 0 || filled(row) > 1);
  }
  /// Whether the text of any cell from that column on passes the test.
  bool any_of(const Row& row, const auto& test, std::size_t column = 0) const {
    while (column < row.size && !test(at(row, column))) ++column;
    return column < row.size;
  }

  /// A part of `text`, without the spaces around it.
  Cell place_of(std::string_view part) const {
    if (part.empty() || !is_visible_ascii(part.front()) || !is_visible_ascii(part.back()))
      part = clean_cell(part);
    return {static_cast<std::uint32_t>(part.data() - text.data()),
            static_cast<std::uint32_t>(part.size())};
  }
  /// Adds to `text`, which invalidates its views.
  Cell store(std::string_view content, bool is_plain = false);
  /// Makes a row of the cells that have been added since the last.
  void end_row(std::size_t line) {
    const std::uint32_t first = rows.empty() ? 0 : rows.back().first + rows.back().size;
    const auto width = static_cast<std::uint32_t>(cells.size() - first);
    while (cells.size() > first && cells.back().size == 0) cells.pop_back();
    rows.push_back({static_cast<std::uint32_t>(line), first,
                    static_cast<std::uint32_t>(cells.size() - first), width});
  }
  void drop_last_empty_rows();

  [[noreturn]] void fail(std::size_t line, std::string_view message) const;
};

/// These throw InputError.
Sheet read_delimited(std::string text, const std::string& name);
Sheet read_workbook(const std::string& path, const std::string& sheet_name);
void check_cells(double cells, const std::string& name);

/// In lower case, with single spaces: the form in which headers are compared.
std::string folded(std::string_view text);
bool is_mark_of_missing(std::string_view cell);
inline bool is_missing(std::string_view cell) {
  return cell.empty() ||
         (cell.size() <= 4 && (cell.back() < '0' || cell.back() > '9') && is_mark_of_missing(cell));
}

}  // namespace epistep
