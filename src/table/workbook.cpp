#include "table/workbook.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "epistep/error.hpp"
#include "support/text.hpp"
#include "support/text_file.hpp"
#include "table/numbers.hpp"

namespace epistep {

std::size_t Workbook::choose(const std::vector<Tab>& tabs, const std::string& wanted) {
  if (tabs.empty()) archive.fail("it has no worksheet");
  std::vector<std::string> names;
  for (const Tab& each : tabs) names.push_back(each.name);
  const auto chosen = std::ranges::find_if(tabs, [&](const Tab& each) {
    return wanted.empty() ? !each.is_hidden : folded(each.name) == folded(wanted);
  });
  if (chosen == tabs.end())
    throw InputError(fmt::format("{} has no sheet '{}'; {}", sheet.name, wanted,
                                 suggest_or_list(wanted, names)));
  if (wanted.empty() && names.size() > 1)
    sheet.notes.push_back(
        fmt::format("read the sheet '{}'; --sheet chooses among {}", chosen->name, join(names)));
  return chosen - tabs.begin();
}

void Workbook::put(std::size_t line, std::size_t column, Sheet::Cell cell) {
  if (cell.size == 0) return;
  if (line > 5'000'000) archive.fail("it has more than 5e6 lines");
  std::vector<Sheet::Cell>& row = lines_[line];
  if (column >= 16'384 ||
      (cells_ += std::max(column + 1, row.size() + 1) - row.size()) > 30'000'000)
    archive.fail("it has too many cells");
  // Each cell gets a copy of a shared text in the end, so a small file could fill the memory.
  if ((bytes_ += cell.size) > largest_file) archive.fail("it unpacks to more than 256 MiB");
  row.resize(std::max(column + 1, row.size()));
  row[column] = cell;
}

void Workbook::merge(std::size_t line, std::size_t column, std::size_t last_line) {
  if (last_line > line) merged_[{line, column}] = last_line;
}

/// A merged label holds for each of its rows. A merged count does not, and is known by a cell on
/// its left that has a row to itself, such as a day beside the total of its week.
void Workbook::repeat_merged_labels() {
  std::map<std::size_t, std::size_t> reach;  // For each column, the last line of a merged cell.
  bool has_counts = false;
  for (const auto& [place, last] : merged_) {
    const auto [line, column] = place;
    reach[column] = last;
    const auto top = lines_.find(line);
    if (top == lines_.end() || column >= top->second.size() || top->second[column].size == 0)
      continue;
    const Sheet::Cell cell = top->second[column];
    bool is_label = true;
    for (std::size_t c = 0; c < column && is_label && looks_like_number(sheet[cell]); ++c)
      is_label = top->second[c].size == 0 || reach[c] >= last;
    for (auto row = std::next(top); is_label && row != lines_.end() && row->first <= last; ++row) {
      // pandas writes spans that reach over the next label.
      if (column < row->second.size() && row->second[column].size > 0) break;
      put(row->first, column, cell);
    }
    if (!is_label && !std::exchange(has_counts, true))
      sheet.notes.push_back(fmt::format(
          "a number on line {} is merged over several rows, and counts in the first alone", line));
  }
}

Sheet Workbook::finish() && {
  repeat_merged_labels();
  std::size_t next = 1;
  for (const auto& [line, row] : lines_) {
    if (line > next) sheet.end_row(next);
    sheet.cells.insert(sheet.cells.end(), row.begin(), row.end());
    sheet.end_row(line);
    next = line + 1;
  }
  return std::move(sheet);
}

Sheet read_workbook(const std::string& path, const std::string& sheet_name) {
  Workbook book(path);
  if (book.archive.has("content.xml")) {
    read_opendocument(book, sheet_name);
  } else {
    read_xlsx(book, sheet_name);
  }
  return std::move(book).finish();
}

}  // namespace epistep
