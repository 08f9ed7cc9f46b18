// The table of a fit's result: a row for each time, and for each further measurement at one time.
#pragma once

#include "inference/forecast.hpp"

namespace epistep {

/// The distinct times of all series, in order.
std::vector<double> times_of(const std::vector<SeriesForecast>& all);

/// Fills in the `table` and its `data_rows`, and by row the residuals and arguments of each series.
void write_table(const FitProblem& problem, const std::vector<SeriesForecast>& all,
                 FitResult& result);

/// Its value and band at each row, under that name.
void add_curve(const DerivedCurve& curve, const std::string& name, Table& table);

}  // namespace epistep
