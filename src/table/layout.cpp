#include "table/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "epistep/error.hpp"
#include "support/text.hpp"
#include "table/dates.hpp"
#include "table/header.hpp"
#include "table/numbers.hpp"
#include "table/same_text.hpp"

namespace epistep {
namespace {

using Row = Sheet::Row;

bool is_total(std::string_view cell) {
  constexpr auto words =
      std::to_array<std::string_view>({"total", "totals", "sum", "grand total", "all ages",
                                       "gesamt", "insgesamt", "summe", "totale", "totaal"});
  return std::ranges::count(words, folded(cell.substr(0, cell.find_first_of(":(")))) > 0;
}

bool has_only_signs_of_keys(std::string_view label) {
  bool all = true;
  for (const char c : label) all &= c == ' ' || (c >= ',' && c <= ':');
  return all;
}

class Layout {
 public:
  explicit Layout(Sheet& sheet) : sheet_(sheet), rows_(sheet.rows), roles_(rows_.size()) {}

  std::vector<std::string> run(const std::vector<std::string>& wanted, std::string& titles) {
    measure();
    Header header = find_header(sheet_, extent_);
    for (std::size_t r = 0; r < header.end; ++r) {
      if (r < header.first) titles += join(sheet_.texts(rows_[r]), " ") + " ";
      roles_[r] = r < header.first ? Role::Title : Role::Header;
    }
    if (header.end == header.first)
      sheet_.notes.emplace_back(
          "there is no header, so the columns are named column1, column2 and so on");
    if (header.end >= header.first + 2)
      sheet_.notes.push_back(
          fmt::format("the header has two rows, from line {}", rows_[header.first].line));
    first_ = std::max(header.end, header.first + 1);
    mark_totals_and_notes();
    keep_labelled_rows(wanted);
    check_rows(header.names.size());
    note_skipped();
    std::size_t kept = 0;
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      if (roles_[r] == Role::Data) rows_[kept++] = rows_[r];
    }
    if (kept == 0) throw InputError(fmt::format("{} has no rows of data", sheet_.name));
    rows_.resize(kept);
    return std::move(header.names);
  }

 private:
  enum class Role : std::uint8_t { Data, Header, Title, Blank, Total, Note };

  /// Drops empty columns on the left, and finds how far the rows usually reach.
  void measure() {
    std::uint32_t margin = -1;
    for (auto row = rows_.begin(); row != rows_.end() && margin > 0; ++row) {
      std::uint32_t empty = 0;
      while (empty < row->size && sheet_.at(*row, empty).empty()) ++empty;
      if (sheet_.has_several(*row)) margin = std::min(margin, empty);
    }
    std::vector<std::size_t> counts(2);
    for (Row& row : rows_) {
      const bool has_several = sheet_.has_several(row);
      if (margin > 0 && margin < row.size && sheet_.at(row, 0).empty()) {
        const std::uint32_t dropped = has_several ? margin : row.size - 1;
        row.first += dropped;
        row.size -= dropped;
      }
      if (!has_several) continue;
      if (row.size >= counts.size()) counts.resize(row.size + 1);
      ++counts[row.size];
    }
    for (std::size_t extent = 1; extent < counts.size(); ++extent) {
      if (counts[extent] > 0 && (counts[extent] >= counts[extent_] || extent_ == 1))
        extent_ = extent;
    }
  }

  /// Whether each number of a row is the sum of those above it.
  bool adds_up(std::size_t last) const {
    return std::ranges::any_of(std::array{0, 1}, [&](int mark) {
      const auto number = [&](std::size_t r, std::size_t c) {
        return read_both_ways(sheet_.at(rows_[r], c))[mark];
      };
      int sums = 0;
      for (std::size_t c = 1; c < rows_[last].size; ++c) {
        const std::optional<double> total = number(last, c);
        if (!total) continue;
        double sum = 0;
        for (std::size_t r = first_; r < last; ++r) sum += number(r, c).value_or(0);
        if (std::abs(sum - *total) > 1e-9 * std::abs(sum)) return false;
        ++sums;
      }
      return sums > 0;
    });
  }

  bool has_figure(const Row& row) const {
    const auto is_number = [](std::string_view cell) {
      return looks_like_number(cell) || read_percentage(cell, '.') || read_percentage(cell, ',');
    };
    return sheet_.any_of(row, is_number, 1) || sheet_.any_of(row, looks_like_date, 1);
  }

  bool is_note(std::size_t r, bool is_tail) const {
    const Row& row = rows_[r];
    const std::string_view label = sheet_.at(row, 0);
    if (is_remark(label)) return true;
    if (!has_keys_ && !is_tail) return false;
    // A key with a typo, such as 2020-13-01, is data and must be reported as such.
    if (has_only_signs_of_keys(label) || (row.size == extent_ && has_figure(row)) ||
        is_missing(label) || is_value(label))
      return false;
    const bool is_lone = sheet_.filled(row) == 1 && extent_ > 1;
    return has_keys_ || (is_lone ? label.find(' ') != std::string::npos || row.width == 1
                                 : rows_[r - 1].size == 0);
  }

  void mark_totals_and_notes() {
    std::size_t keyed = 0;
    std::size_t full = 0;
    for (std::size_t r = first_; r < std::min(rows_.size(), first_ + 200); ++r) {
      if (sheet_.filled(rows_[r]) < std::min<std::size_t>(extent_, 2)) continue;
      ++full;
      keyed += is_value(sheet_.at(rows_[r], 0)) ? 1 : 0;
    }
    has_keys_ = 2 * keyed >= full && keyed > 0;
    bool is_tail = true;
    std::string_view key;
    for (std::size_t r = rows_.size(), totals = 0; r-- > first_;) {
      if (rows_[r].size == 0) continue;
      // Most rows of a long table have the key of the next.
      const std::string_view label = sheet_.at(rows_[r], 0);
      if (!is_tail && !key.empty() && is_same_text(label, key)) continue;
      if (has_only_signs_of_keys(label)) key = label;
      const bool is_unlabelled = sheet_.at(rows_[r], 0).empty();
      const bool is_margin = is_tail && has_keys_ && label_of(r) == "All";
      if (is_tail &&
          (is_margin || is_total(label_of(r)) || (is_unlabelled && totals < 9 && adds_up(r)))) {
        roles_[r] = Role::Total;
        ++totals;
      } else if (is_note(r, is_tail)) {
        roles_[r] = Role::Note;
        if (!is_tail && extent_ > 1 && sheet_.filled(rows_[r]) == extent_ && r > first_ + 1 &&
            !is_remark(label_of(r)) && sheet_.notes.size() < 5)
          sheet_.notes.push_back(
              fmt::format("line {} may be the header of another table; the rows after it are read "
                          "as more of the first",
                          rows_[r].line));
      } else {
        is_tail = false;
      }
    }
  }

  std::string_view label_of(std::size_t r) const {
    return sheet_.at(rows_[r], sheet_.at(rows_[r], 0).empty() ? 1 : 0);
  }

  /// A total or a note that has the shape of data is data, if its label is wanted or labels other
  /// rows.
  void keep_labelled_rows(const std::vector<std::string>& wanted) {
    std::map<std::string, std::vector<std::size_t>> doubtful;
    for (std::size_t r = first_; r < rows_.size(); ++r) {
      if (roles_[r] != Role::Data && rows_[r].size <= extent_ && has_figure(rows_[r]) &&
          (!sheet_.at(rows_[r], 0).empty() || is_total(label_of(r))))
        doubtful[folded(label_of(r))].push_back(r);
    }
    if (doubtful.empty()) return;
    std::set<std::string> labels;
    for (const std::string& each : wanted) labels.insert(folded(each));
    const std::set<std::string> asked = labels;
    for (std::size_t r = first_; r < rows_.size(); ++r) {
      if (roles_[r] != Role::Data) continue;
      std::string label = folded(label_of(r));
      if (doubtful.contains(label) || doubtful.contains("#" + label))
        labels.insert(std::move(label));
    }
    for (const auto& [label, own] : doubtful) {
      // Among words, a sign may be part of a label, as in "#2 schools". Not so before a space, or
      // before a label that is there without it.
      const bool is_word = !has_keys_ && is_remark(label) && rows_[own[0]].size == extent_ &&
                           label.size() > 1 && label[1] != ' ' && !label.starts_with("##") &&
                           label.find(':') == std::string::npos &&
                           !labels.contains(label.substr(1));
      const bool recurs = !has_keys_ && own.size() > 1 && is_total(label);
      if (!labels.contains(label) && !is_word && !recurs) continue;
      for (const std::size_t r : own) roles_[r] = Role::Data;
      if (is_word && !asked.contains(label) && sheet_.notes.size() < 5)
        sheet_.notes.push_back(
            fmt::format("line {} has the shape of data, and is kept; a comment starts with '# '",
                        rows_[own[0]].line));
    }
  }

  void check_rows(std::size_t columns) {
    bool has_short_row = false;
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const Row& row = rows_[r];
      const auto is_there = [](std::string_view cell) { return !is_missing(cell); };
      if (row.size == 0 ||
          (roles_[r] == Role::Data && extent_ > 1 && !sheet_.any_of(row, is_there)))
        roles_[r] = Role::Blank;
      if (roles_[r] != Role::Data) continue;
      if (row.size > columns) {
        sheet_.fail(row.line, fmt::format("this row has {} cells, but the header has {}; a "
                                          "cell that holds the delimiter needs quotes",
                                          row.size, columns));
      }
      if (sheet_.delimiter != 0 && row.width < columns && !std::exchange(has_short_row, true)) {
        sheet_.notes.push_back(fmt::format(
            "line {} is the first with fewer cells than the header; its last are missing",
            row.line));
      }
    }
  }

  void note_skipped() {
    constexpr std::array words{"", "", "title", "blank", "total", "note"};
    std::vector<std::string> parts;
    for (std::size_t r = 0, end = 0; r < rows_.size(); r = end) {
      for (end = r + 1; end < rows_.size() && roles_[end] == roles_[r];) ++end;
      if (roles_[r] == Role::Data || roles_[r] == Role::Header) continue;
      const std::size_t last = end < rows_.size() && roles_[r] == Role::Blank ? rows_[end].line - 1
                                                                              : rows_[end - 1].line;
      parts.push_back(fmt::format("{}{} ({})", rows_[r].line,
                                  last > rows_[r].line ? fmt::format("-{}", last) : "",
                                  words.at(static_cast<std::size_t>(roles_[r]))));
    }
    if (parts.size() > 20) parts.erase(parts.begin() + 10, parts.end() - 9)->insert(0, "... ");
    if (!parts.empty())
      sheet_.notes.push_back(fmt::format(
          "skipped line{} {}",
          parts.size() > 1 || parts[0].find('-') != std::string::npos ? "s" : "", join(parts)));
  }

  Sheet& sheet_;
  std::vector<Row>& rows_;
  std::vector<Role> roles_;
  std::size_t extent_ = 1;
  std::size_t first_ = 0;  ///< The first row that may be a total or a note.
  bool has_keys_ = false;  ///< Rows start with dates or numbers, so words there cannot be data.
};

}  // namespace

std::vector<std::string> isolate_table(Sheet& sheet, const std::vector<std::string>& wanted,
                                       std::string& titles) {
  return Layout(sheet).run(wanted, titles);
}

bool looks_like_total_or_note(std::string_view label) {
  return is_total(label) || is_remark(label);
}

}  // namespace epistep
