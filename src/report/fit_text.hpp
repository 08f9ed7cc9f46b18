// What the texts of a fit and a sample share with their pages.
#pragma once

#include <span>

#include "epistep/report.hpp"

namespace epistep {

TextTable estimate_table(const FitResult& result, bool with_knots);
TextTable marginal_table(const SampleResult& result, bool with_knots);
TextTable forecast_table(const FitResult& result, std::size_t series);
/// The name, or `diff(NAME)`.
std::string observed_name(const FittedSeries& series, const std::string& name);
/// What is observed, with one line for all strata of a column.
std::vector<std::string> series_lines(const FitResult& result);
/// Without its full stop.
std::string likelihood_line(const FitResult& result);
std::string search_line(const FitResult& result);
std::string chains_line(const SampleResult& result);
inline bool has_forecast(const FitResult& result) { return result.data_rows < result.table.rows(); }

/// The columns of one series in the result's table: observed, fitted, then the quantiles.
std::span<const std::vector<double>> series_columns(const FitResult& result, std::size_t series);

}  // namespace epistep
