#include "table/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "epistep/error.hpp"
#include "support/text.hpp"
#include "table/dates.hpp"
#include "table/numbers.hpp"

namespace epistep {
namespace {

using Row = Sheet::Row;

bool is_value(const std::string& cell) { return looks_like_number(cell) || looks_like_date(cell); }

bool has_value(const Row& row) { return std::ranges::any_of(row.cells, is_value); }

bool is_remark(const std::string& cell) {
  constexpr auto openings = std::to_array<std::string_view>(
      {"#", "*", "†", "©",
       "source:", "sources:", "note:", "notes:", "quelle:", "fonte:", "fuente:"});
  const std::string text = folded(cell);
  return !is_missing(cell) && std::ranges::any_of(openings, [&](std::string_view opening) {
    return text.starts_with(opening);
  });
}

bool is_total(const std::string& cell) {
  constexpr auto words =
      std::to_array<std::string_view>({"total", "totals", "sum", "grand total", "all ages",
                                       "gesamt", "insgesamt", "summe", "totale", "totaal"});
  return std::ranges::count(words, folded(cell.substr(0, cell.find_first_of(":(")))) > 0;
}

class Layout {
 public:
  explicit Layout(Sheet& sheet) : sheet_(sheet), rows_(sheet.rows), skipped_(rows_.size()) {}

  std::vector<std::string> run(std::string& titles) {
    measure();
    const std::size_t header = find_header();
    for (std::size_t r = 0; r < header; ++r) {
      titles += join(rows_[r].cells, " ") + " ";
      skipped_[r] = "title";
    }
    const std::vector<std::string> names = read_names(header);
    skip_strays(header + 1);
    std::vector<Row> body;
    std::size_t short_rows = 0;
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const bool is_void = extent_ > 1 && std::ranges::all_of(rows_[r].cells, is_missing);
      if (rows_[r].cells.empty() || (is_void && skipped_[r].empty())) skipped_[r] = "blank";
      if (!skipped_[r].empty()) continue;
      if (rows_[r].cells.size() > names.size()) {
        sheet_.fail(rows_[r].line, fmt::format("this row has {} cells, but the header has {}; a "
                                               "cell that holds the delimiter needs quotes",
                                               rows_[r].cells.size(), names.size()));
      }
      if (sheet_.delimiter != 0 && rows_[r].width < names.size() && short_rows++ == 0) {
        sheet_.notes.push_back(fmt::format(
            "line {} is the first with fewer cells than the header; its last are missing",
            rows_[r].line));
      }
      body.push_back(std::move(rows_[r]));
    }
    note_skipped();
    if (body.empty()) throw InputError(fmt::format("{} has no rows of data", sheet_.name));
    rows_ = std::move(body);
    return names;
  }

 private:
  /// Drops empty columns on the left, and finds how far the rows usually reach.
  void measure() {
    std::size_t margin = -1;
    std::map<std::size_t, std::size_t> counts;
    for (const Row& row : rows_) {
      if (row.filled() > 1)
        margin =
            std::min<std::size_t>(margin, std::ranges::find_if(row.cells, [](const auto& cell) {
                                            return !cell.empty();
                                          }) - row.cells.begin());
    }
    for (Row& row : rows_) {
      if (margin < row.cells.size() && row.filled() > 1) {
        row.cells.erase(row.cells.begin(), row.cells.begin() + static_cast<std::ptrdiff_t>(margin));
        if (!row.is_plain.empty())
          row.is_plain.erase(row.is_plain.begin(),
                             row.is_plain.begin() + static_cast<std::ptrdiff_t>(margin));
      } else if (margin > 0 && margin < row.cells.size() && row[0].empty()) {
        row.cells = {row.cells.back()};
        row.is_plain.clear();
      }
      if (row.filled() > 1) ++counts[row.cells.size()];
    }
    for (const auto& [extent, count] : counts) {
      if (count >= counts[extent_] || extent_ == 1) extent_ = extent;
    }
  }

  std::size_t next_filled(std::size_t r) const {
    while (r < rows_.size() && rows_[r].cells.empty()) ++r;
    return r;
  }

  std::size_t find_header() const {
    const auto is_full = [&](std::size_t r) {
      return r < rows_.size() && !is_remark(rows_[r][0]) &&
             rows_[r].filled() >=
                 std::max<std::size_t>(extent_ - 1, std::min<std::size_t>(extent_, 2)) -
                     (rows_[r][0].empty() && rows_[r].filled() > 0 && extent_ == 2 ? 1 : 0);
    };
    std::size_t header = 0;
    while (header < rows_.size() && !is_full(header)) ++header;
    if (header == rows_.size()) throw InputError(fmt::format("{} holds no table", sheet_.name));
    // A preamble line such as "Source, CDC" can be as wide as a narrow table. The header is then a
    // later row of words alone, after a gap or wider than the preamble, with values below it.
    for (std::size_t r = header + 1; r < std::min(rows_.size(), header + 30); ++r) {
      const std::size_t below = next_filled(r + 1);
      const bool stands_out = rows_[r - 1].cells.size() < rows_[r].cells.size() &&
                              !has_value(rows_[header + 1 == r ? header : r]);
      if (is_value(rows_[r][0]) || (has_value(rows_[r]) && r > header + 8)) break;
      if (is_full(r) && !has_value(rows_[r]) && stands_out &&
          std::ranges::none_of(
              rows_[r].cells, [](const auto& cell) { return !cell.empty() && is_missing(cell); }) &&
          below < rows_.size() && has_value(rows_[below]) &&
          (rows_[r - 1].cells.empty() || r == header + 1)) {
        return r;
      }
    }
    return header;
  }

  std::vector<std::string> read_names(std::size_t header) {
    const Row& row = rows_[header];
    std::vector<std::string> names = row.cells;
    const bool is_data =
        has_value(row) && (is_value(row[0]) || (extent_ == 2 && !row[0].empty())) &&
        (extent_ <= 2 || looks_like_date(row[0]) ||
         std::ranges::all_of(row.cells,
                             [](const auto& cell) { return is_value(cell) || is_missing(cell); }));
    if (is_data) {
      sheet_.notes.emplace_back(
          "there is no header, so the columns are named column1, column2 and so on");
      names.assign(std::max(extent_, row.cells.size()), "");
    } else {
      skipped_[header] = "header";
      // R leaves out the name of the first column, if that holds the names of the rows.
      const std::size_t below = next_filled(header + 1);
      const bool is_short =
          row.width + 1 == extent_ && below < rows_.size() && rows_[below].cells.size() == extent_;
      if (is_short && sheet_.delimiter != 0) {
        const bool has_row_names = !is_value(rows_[below][0]) || rows_[below][0] == "1";
        if (has_row_names) names.insert(names.begin(), "");
      } else if (sheet_.delimiter == 0 || row.width >= extent_) {
        names.resize(std::max(names.size(), extent_));
      }
    }
    for (std::size_t c = 0; c < names.size(); ++c) {
      std::ranges::replace(names[c], '\n', ' ');
      if (names[c].empty()) names[c] = fmt::format("column{}", c + 1);
    }
    return names;
  }

  /// Whether each number of a row is the sum of those above it.
  bool adds_up(std::size_t first, std::size_t last) const {
    return std::ranges::any_of(std::array{'.', ','}, [&](char mark) {
      int sums = 0;
      for (std::size_t c = 1; c < rows_[last].cells.size(); ++c) {
        const std::optional<double> total = read_written_number(rows_[last][c], mark);
        double sum = 0;
        for (std::size_t r = first; r < last; ++r)
          sum += skipped_[r].empty() ? read_written_number(rows_[r][c], mark).value_or(0) : 0;
        if (total && std::abs(sum - *total) > 1e-9 * std::abs(sum)) return false;
        sums += total ? 1 : 0;
      }
      return sums > 0;
    });
  }

  void skip_strays(std::size_t first) {
    std::size_t keyed = 0;
    std::size_t full = 0;
    for (std::size_t r = first; r < std::min(rows_.size(), first + 200); ++r) {
      if (rows_[r].filled() < std::min<std::size_t>(extent_, 2)) continue;
      ++full;
      keyed += is_value(rows_[r][0]) ? 1 : 0;
    }
    const bool has_keys =
        2 * keyed >= full && keyed > 0;  // dates or numbers, where words cannot be data
    bool is_tail = true;
    for (std::size_t r = rows_.size(); r-- > first;) {
      const Row& row = rows_[r];
      if (row.cells.empty()) continue;
      const bool is_words = !is_missing(row[0]) && !is_value(row[0]);
      const bool is_lone = row.filled() == 1 && extent_ > 1;
      // A key with a typo, such as 2020-13-01, is data and must be reported as such.
      const bool is_prose =
          is_words && row[0].find_first_not_of("0123456789-/.:, ") != std::string::npos;
      const bool has_figures = std::any_of(row.cells.begin() + 1, row.cells.end(), is_value) &&
                               row.cells.size() == extent_;
      if (is_tail &&
          (is_total(row[0]) || (row[0].empty() && (is_total(row[1]) || adds_up(first, r))))) {
        skipped_[r] = "total";
      } else if (is_remark(row[0]) || (is_prose && has_keys && !has_figures) ||
                 (is_prose && is_tail && !has_figures &&
                  (is_lone ? row[0].find(' ') != std::string::npos || row.width == 1
                           : rows_[r - 1].cells.empty()))) {
        skipped_[r] = "note";
      } else {
        is_tail = false;
      }
    }
  }

  void note_skipped() {
    std::vector<std::string> parts;
    for (std::size_t r = 0, end = 0; r < rows_.size(); r = end) {
      for (end = r + 1; end < rows_.size() && skipped_[end] == skipped_[r];) ++end;
      if (skipped_[r].empty() || skipped_[r] == "header") continue;
      const std::size_t last =
          end < rows_.size() && skipped_[r] == "blank" ? rows_[end].line - 1 : rows_[end - 1].line;
      parts.push_back(fmt::format("{}{} ({})", rows_[r].line,
                                  last > rows_[r].line ? fmt::format("-{}", last) : "",
                                  skipped_[r]));
    }
    if (parts.size() > 20) parts.erase(parts.begin() + 10, parts.end() - 9)->insert(0, "... ");
    if (!parts.empty())
      sheet_.notes.push_back(fmt::format(
          "skipped line{} {}",
          parts.size() > 1 || parts[0].find('-') != std::string::npos ? "s" : "", join(parts)));
  }

  Sheet& sheet_;
  std::vector<Row>& rows_;
  std::vector<std::string_view> skipped_;  ///< Why, for each row that is.
  std::size_t extent_ = 1;
};

}  // namespace

std::vector<std::string> isolate_table(Sheet& sheet, std::string& titles) {
  return Layout(sheet).run(titles);
}

}  // namespace epistep
