#include "table/numbers.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "support/text.hpp"

namespace epistep {

std::optional<double> read_written_number(std::string_view cell, char mark) {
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
  return parse_number(plain += cell);
}

}  // namespace epistep
