#include "report/phrases.hpp"

#include <fmt/core.h>

#include <cmath>

#include "schemes/scheme.hpp"
#include "support/text.hpp"

namespace epistep {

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
