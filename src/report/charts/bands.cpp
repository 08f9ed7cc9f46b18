#include "report/charts/bands.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"

namespace epistep {

Table side_by_side(const Table& bands, const std::vector<double>& levels) {
  if (bands.names.size() < 3 || levels.empty() ||
      bands.names[1].ends_with("_q" + exact_text(levels[0])))
    return bands;
  const std::vector<double>& by = bands.columns[1];
  const std::ptrdiff_t times = std::ranges::count(by, by.front());
  Table wide{
      {"time"}, {{bands.columns[0].begin(), bands.columns[0].begin() + times}}, bands.calendar};
  for (std::size_t first = 2; first < bands.names.size(); first += levels.size()) {
    for (std::ptrdiff_t row = 0; row < std::ssize(by); row += times) {
      for (std::size_t c = first; c < first + levels.size(); ++c) {
        std::string name = bands.names[c];
        wide.names.push_back(name.insert(
            name.rfind("_q"), fmt::format(", {} = {}", bands.names[1], short_text(by[row]))));
        wide.columns.emplace_back(bands.columns[c].begin() + row,
                                  bands.columns[c].begin() + row + times);
      }
    }
  }
  return wide;
}

}  // namespace epistep
