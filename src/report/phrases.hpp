// Words that several pages use.
#pragma once

#include <string>

#include "epistep/report.hpp"

namespace epistep {

/// In columns, of which all but the first are set to the right.
std::string aligned(const TextTable& table);

/// A number for a cell: six significant digits, whole millions in full, and nothing for NaN.
std::string cell_text(double value);

/// "2.5 days", in four digits.
std::string duration_text(const Model& model, double time);

/// "0 to 14 days"
std::string span_text(const Model& model, double from, double until);

/// "nsfd, h = 0.1"
std::string method_text(const Solver& solver);

}  // namespace epistep
