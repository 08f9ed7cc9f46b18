#include "table/numbers.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "support/text.hpp"
#include "table/sheet.hpp"

namespace epistep {
namespace {

/// `exponent` goes on as text, so that the result is the double nearest to the decimal.
std::optional<double> read_scaled(std::string_view cell, char mark, std::string_view exponent) {
  const auto take = [&](std::string_view prefix) {
    const bool found = cell.starts_with(prefix);
    if (found) cell.remove_prefix(prefix.size());
    return found;
  };
  const auto digits = [&] {
    const std::string_view run = cell.substr(0, cell.find_first_not_of("0123456789"));
    cell.remove_prefix(run.size());
    return run;
  };
  std::string plain = take("-") || take("−") ? "-" : "";
  if (plain.empty()) take("+");
  const std::string_view first = digits();
  plain += first;
  const std::array<std::string_view, 7> separators{
      mark == '.' ? "," : ".", " ", "'", "’", "\u00A0", "\u202F", "\u2009"};
  const auto* const separator = std::ranges::find_if(
      separators, [&](std::string_view each) { return cell.starts_with(each); });
  while (separator != separators.end() && take(*separator)) {
    const std::string_view group = digits();
    if (group.size() != 3 || first.empty() || first.size() > 3 || first[0] == '0') return {};
    plain += group;
  }
  if (take({&mark, 1})) (plain += '.') += digits();
  if (plain.find_first_of("0123456789") == std::string::npos) return {};
  if (!cell.empty() && cell[0] != 'e' && cell[0] != 'E') return {};
  return parse_number((plain += cell) += exponent);
}

}  // namespace

std::optional<double> read_written_number(std::string_view cell, char mark) {
  return read_scaled(cell, mark, "");
}

std::optional<double> read_percentage(std::string_view cell, char mark) {
  if (!cell.ends_with('%')) return {};
  return read_scaled(clean_cell(cell.substr(0, cell.size() - 1)), mark, "e-2");
}

std::array<std::optional<double>, 2> read_both_ways(std::string_view cell) {
  const auto [kind, value] = glance_at(cell);
  if (kind == Glance::NoNumber) return {};
  if (kind == Glance::Whole) return {value, value};
  if (kind == Glance::WithPoint) return {value, std::nullopt};
  if (kind == Glance::Ambiguous) return {value / 1000, value};
  if (kind == Glance::Long) return {parse_number(cell), std::nullopt};
  return {read_written_number(cell, '.'), read_written_number(cell, ',')};
}

}  // namespace epistep
