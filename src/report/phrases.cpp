#include "report/phrases.hpp"

#include <fmt/format.h>

#include <cmath>

#include "schemes/scheme.hpp"
#include "support/text.hpp"

namespace epistep {

std::string aligned(const TextTable& table) {
  std::vector<std::vector<std::string>> rows = table.rows;
  rows.insert(rows.begin(), table.header);
  std::vector<std::size_t> widths(table.header.size());
  for (const std::vector<std::string>& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c)
      widths[c] = std::max(widths[c], character_count(row[c]));
  }
  std::string text;
  for (const std::vector<std::string>& row : rows) {
    text += row[0] + std::string(widths[0] - character_count(row[0]), ' ');
    for (std::size_t c = 1; c < row.size(); ++c)
      text += std::string(3 + widths[c] - character_count(row[c]), ' ') + row[c];
    text += '\n';
  }
  return text;
}

std::string cell_text(double value) {
  if (std::isnan(value)) return "";
  const double size = std::abs(value);
  return size >= 1e5 && size < 1e12 ? fmt::format("{:.0f}", value) : short_text(value);
}

std::string duration_text(const Model& model, double time) {
  const std::string& unit = model.time_unit();
  if (unit.empty()) return fmt::format("{:.4g}", time);
  return fmt::format("{:.4g} {}", time, unit.substr(0, unit.size() - (time == 1 ? 1 : 0)));
}

std::string span_text(const Model& model, double from, double until) {
  return std::string(
      trim(fmt::format("{} to {} {}", short_text(from), short_text(until), model.time_unit())));
}

std::string method_text(const Solver& solver) {
  std::string text(choose_scheme(solver).method.name);
  if (solver.step) text += ", h = " + short_text(*solver.step);
  if (solver.tol) text += ", tol " + short_text(*solver.tol);
  return text;
}

}  // namespace epistep
