// What the text of a fit shares with its page.
#pragma once

#include <span>

#include "epistep/report.hpp"

namespace epistep {

TextTable estimate_table(const FitResult& result);
TextTable forecast_table(const FitResult& result, std::size_t series);
/// The name, or `diff(NAME)`.
std::string observed_name(const FittedSeries& series, const std::string& name);
/// What is observed, with one line for all strata of a column.
std::vector<std::string> series_lines(const FitResult& result);
std::string search_line(const FitResult& result);

/// The columns of one series in the result's table: observed, fitted, then the quantiles.
std::span<const std::vector<double>> series_columns(const FitResult& result, std::size_t series);

}  // namespace epistep
