#include "table/header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>
#include <ranges>
#include <set>

#include "epistep/error.hpp"
#include "support/text.hpp"
#include "table/dates.hpp"
#include "table/numbers.hpp"

namespace epistep {
namespace {

class HeaderFinder {
 public:
  HeaderFinder(const Sheet& sheet, std::size_t extent)
      : sheet_(sheet), rows_(sheet.rows), extent_(extent) {}

  Header run() const {
    const std::size_t r = first_full_row();
    Header header = has_value(r) ? header_above(r).value_or(single(r)) : among_neighbours(r);
    if (has_value(r) && header.end == r + 1 && has_repeats(r) && is_under_names(r))
      header = two_rows(r - 1);
    for (std::size_t c = 0; c < header.names.size(); ++c) {
      std::ranges::replace(header.names[c], '\n', ' ');
      if (header.names[c].empty()) header.names[c] = fmt::format("column{}", c + 1);
    }
    return header;
  }

 private:
  std::string_view at(std::size_t r, std::size_t c) const {
    return r < rows_.size() ? sheet_.at(rows_[r], c) : "";
  }
  std::size_t filled(std::size_t r) const { return r < rows_.size() ? sheet_.filled(rows_[r]) : 0; }
  bool has_value(std::size_t r) const {
    return r < rows_.size() && sheet_.any_of(rows_[r], is_value);
  }
  bool is_words(std::size_t r) const {
    return filled(r) > 0 && !has_value(r) && !is_remark(at(r, 0));
  }
  std::size_t next_filled(std::size_t r) const {
    while (r < rows_.size() && rows_[r].size == 0) ++r;
    return r;
  }
  bool has_repeats(std::size_t r) const {
    std::set<std::string_view> seen;
    return sheet_.any_of(rows_[r], [&](std::string_view cell) {
      return !cell.empty() && !seen.insert(cell).second;
    });
  }
  bool has_gaps(std::size_t r) const { return filled(r) + (at(r, 0).empty() ? 1 : 0) < extent_; }

  std::size_t first_full_row() const {
    const auto is_full = [&](std::size_t r) {
      return r < rows_.size() && !is_remark(at(r, 0)) &&
             filled(r) >= std::max<std::size_t>(extent_ - 1, std::min<std::size_t>(extent_, 2)) -
                              (at(r, 0).empty() && filled(r) > 0 && extent_ == 2 ? 1 : 0);
    };
    std::size_t header = 0;
    while (header < rows_.size() && !is_full(header)) ++header;
    if (header == rows_.size()) throw InputError(fmt::format("{} holds no table", sheet_.name));
    // A preamble line such as "Source, CDC" can be as wide as a narrow table. The header is then a
    // later row of words alone, after a gap or wider than the preamble, with values below it.
    for (std::size_t r = header + 1; r < std::min(rows_.size(), header + 30); ++r) {
      const bool stands_out =
          rows_[r - 1].size < rows_[r].size && !has_value(header + 1 == r ? header : r);
      if (is_value(at(r, 0)) || (has_value(r) && r > header + 8)) break;
      const auto is_mark = [](std::string_view cell) { return !cell.empty() && is_missing(cell); };
      if (is_full(r) && !has_value(r) && stands_out && !sheet_.any_of(rows_[r], is_mark) &&
          has_value(next_filled(r + 1)) && (rows_[r - 1].size == 0 || r == header + 1))
        return r;
    }
    return header;
  }

  /// Whether it has dates where the next row has none.
  bool is_dated_across(std::size_t r) const {
    const std::size_t below = next_filled(r + 1);
    std::size_t count = 0;
    for (std::size_t c = 0; c < rows_[r].size && count < 2; ++c)
      count += looks_like_date(at(r, c)) && looks_like_number(at(below, c)) ? 1 : 0;
    return count == 2;
  }

  /// R quotes them even where they are numbers, and no other number.
  bool has_quoted_row_names(std::size_t header, std::size_t below) const {
    if (sheet_.delimiter == 0 || below >= rows_.size() ||
        rows_[header].width + 1 != rows_[below].width)
      return false;
    const auto is_quoted_number = [&](std::size_t c) {
      const std::size_t begin = sheet_.cell(rows_[below], c).begin;
      return begin > 0 && sheet_.text[begin - 1] == '"' && looks_like_number(at(below, c));
    };
    return is_quoted_number(0) &&
           std::ranges::none_of(std::views::iota(1U, std::max(rows_[below].size, 1U)),
                                is_quoted_number);
  }

  /// Whether the names in this row repeat, and the next row tells their columns apart.
  bool is_told_apart_below(std::size_t r) const {
    if (r + 2 >= rows_.size() || !has_repeats(r) || rows_[r + 1].size != extent_ ||
        is_value(at(r + 1, 0)))
      return false;
    std::set<std::pair<std::string_view, std::string_view>> pairs;
    for (std::size_t c = 0; c < extent_; ++c) pairs.emplace(at(r, c), at(r + 1, c));
    return pairs.size() == extent_ && has_repeats(r + 1) &&
           (at(r, 0).empty() || at(r + 1, 0).empty());
  }

  /// pandas gives the name of its index a row of its own, under a header of two.
  bool names_the_index(std::size_t r) const {
    return filled(r) == 1 && !at(r, 0).empty() && is_words(r) && extent_ > 2 &&
           rows_[r].width == extent_;
  }

  Header single(std::size_t r) const {
    const Sheet::Row& row = rows_[r];
    const auto is_word = [](std::string_view cell) { return !is_value(cell) && !is_missing(cell); };
    if (has_value(r) && (is_value(at(r, 0)) || (extent_ == 2 && !at(r, 0).empty())) &&
        (extent_ <= 2 || looks_like_date(at(r, 0)) || !sheet_.any_of(row, is_word)) &&
        !is_dated_across(r))
      return {r, r, std::vector<std::string>(std::max<std::size_t>(extent_, row.size))};
    std::vector<std::string> names = sheet_.texts(row);
    // R leaves out the name of the first column, if that holds the names of the rows.
    const std::size_t below = next_filled(r + 1);
    const bool is_short =
        row.width + 1 == extent_ && below < rows_.size() && rows_[below].size == extent_;
    if (has_quoted_row_names(r, below)) {
      names.resize(row.width);
      names.insert(names.begin(), "");
    } else if (is_short && sheet_.delimiter != 0) {
      if (!is_value(at(below, 0)) || at(below, 0) == "1") names.insert(names.begin(), "");
    } else if (sheet_.delimiter == 0 || row.width >= extent_) {
      names.resize(std::max(names.size(), extent_));
    }
    return {r, r + 1, std::move(names)};
  }

  /// A name in the upper row stands over the columns up to the next.
  Header two_rows(std::size_t upper) const {
    Header header{upper, upper + 2};
    const bool lower_suffices = !has_repeats(upper + 1) && !has_gaps(upper + 1) && has_gaps(upper);
    const bool upper_suffices = !has_repeats(upper) && !has_gaps(upper);
    std::string_view over;
    for (std::size_t c = 0; c < std::max<std::size_t>(extent_, rows_[upper + 1].size); ++c) {
      const std::string_view own = at(upper + 1, c);
      if (!at(upper, c).empty() || own.empty()) over = at(upper, c);
      if (own.empty() || own == over || (upper_suffices && !over.empty())) {
        header.names.emplace_back(over);
      } else {
        header.names.push_back(over.empty() || lower_suffices ? std::string(own)
                                                              : fmt::format("{} {}", over, own));
      }
    }
    if (names_the_index(header.end)) header.names[0] = at(header.end++, 0);
    return header;
  }

  /// The first full row is data if the next is of its kind, and rows of words with gaps name it.
  std::optional<Header> header_above(std::size_t r) const {
    const std::size_t below = next_filled(r + 1);
    for (std::size_t c = 0; c < extent_; ++c) {
      if (!is_missing(at(r, c)) && !is_missing(at(below, c)) &&
          looks_like_number(at(r, c)) != looks_like_number(at(below, c)))
        return {};
    }
    std::size_t last = r;
    while (last > 0 && rows_[last - 1].size == 0) --last;
    if (last-- == 0 || filled(last) < 2 || is_remark(at(last, 0))) return {};
    if (last > 0 && is_words(last - 1) && rows_[last - 1].size > 1 &&
        std::max(rows_[last - 1].size, rows_[last].size) == extent_)
      return two_rows(last - 1);
    if (is_words(last) && rows_[last].size == extent_) return single(last);
    return {};
  }

  bool is_under_names(std::size_t r) const {
    return r > 0 && rows_[r - 1].size > 1 && rows_[r - 1].size <= extent_ &&
           !is_remark(at(r - 1, 0));
  }

  Header among_neighbours(std::size_t r) const {
    // Words that stand on numbers are no data.
    const std::size_t body = next_filled(r + (names_the_index(r + 2) ? 3 : 2));
    if (is_told_apart_below(r) || (has_repeats(r) && names_the_index(r + 2))) return two_rows(r);
    bool names_numbers =
        is_words(r + 1) && rows_[r + 1].size > 1 && rows_[r + 1].size <= extent_ &&
        (at(r + 1, 0).empty() || at(r + 1, 0) == at(r, 0) || has_repeats(r) || has_gaps(r));
    for (std::size_t c = 1; names_numbers && c < rows_[r + 1].size; ++c) {
      const std::string_view own = at(r + 1, c);
      names_numbers = own.empty() || own == at(r, c) ||
                      (!is_missing(own) && own[0] != '<' && is_value(at(body, c)));
    }
    if (names_numbers && has_value(body)) return two_rows(r);
    if (is_under_names(r) &&
        (has_repeats(r) || (at(r, 0).empty() && !at(r - 1, 0).empty() && has_gaps(r - 1))))
      return two_rows(r - 1);
    return single(r);
  }

  const Sheet& sheet_;
  const std::vector<Sheet::Row>& rows_;
  std::size_t extent_;
};

}  // namespace

bool is_value(std::string_view cell) { return looks_like_number(cell) || looks_like_date(cell); }

bool is_remark(std::string_view cell) {
  constexpr auto signs = std::to_array<std::string_view>({"#", "*", "†", "©"});
  constexpr auto words = std::to_array<std::string_view>(
      {"source", "sources", "note", "notes", "quelle", "fonte", "fuente"});
  if (cell.empty() || is_digit(cell[0])) return false;
  if (std::ranges::any_of(signs, [&](std::string_view each) { return cell.starts_with(each); }))
    return !is_missing(cell);
  const std::size_t colon = cell.substr(0, 8).find(':');
  return colon != std::string_view::npos &&
         std::ranges::count(words, folded(cell.substr(0, colon))) > 0;
}

Header find_header(const Sheet& sheet, std::size_t extent) {
  return HeaderFinder(sheet, extent).run();
}

}  // namespace epistep
