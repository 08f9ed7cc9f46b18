// Data to fit.
#pragma once

#include <boost/random/gamma_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>

#include "helpers.hpp"

namespace epistep::test {

using Numbers = std::vector<double>;

/// The first column holds the time.
inline Data data_of(const std::vector<std::pair<std::string, Numbers>>& columns) {
  Data data{.name = "data", .time_column = 0};
  for (const auto& [name, values] : columns) {
    data.columns.push_back(
        {name, Data::Column::Kind::Number, std::vector<std::string>(values.size()), values});
  }
  for (std::size_t row = 0; row < columns.front().second.size(); ++row)
    data.lines.push_back(row + 2);
  return data;
}

inline Data school_data() { return read_data(EPISTEP_SOURCE "/examples/boarding-school.csv"); }

inline FitOptions school_options(const std::string& noise) {
  return {.observe = {{"in_bed", "I"}}, .estimate = {{"beta"}, {"gamma"}}, .noise = {noise}};
}

inline const std::string town =
    "time 0 to 60 days | parameter beta = 0.5 | parameter gamma = 0.2 | parameter rho = 0.4 | "
    "compartment S = 9990 | compartment I = 10 | compartment R = 0 | "
    "recovery: I -> R @ gamma * I | ";
inline const std::string town_infection = "infection: S -> I @ beta * S * I / 10000";

/// What a run gives for the observations, without noise and without the row at the start.
inline Data simulated(const Model& model, const std::vector<Observation>& observe,
                      RunOptions options) {
  for (const Observation& each : observe) options.columns.push_back(each.expression);
  if (!options.solver.step) options.solver.tol = 1e-10;
  const Table table = run(model, options).table;
  std::vector<std::pair<std::string, Numbers>> columns;
  for (std::size_t c = 0; c < table.columns.size(); ++c) {
    columns.emplace_back(c == 0 ? "t" : observe[c - 1].column,
                         Numbers(table.columns[c].begin() + 1, table.columns[c].end()));
  }
  return data_of(columns);
}

/// Poisson counts about the values, or negative binomial ones of that size.
inline Data counted(Data data, std::mt19937_64& random, double size = 0) {
  for (std::size_t c = 1; c < data.columns.size(); ++c) {
    for (double& value : data.columns[c].values) {
      if (size > 0) value *= boost::random::gamma_distribution<>(size, 1 / size)(random);
      if (value != 0) value = boost::random::poisson_distribution<>(value)(random);
    }
  }
  return data;
}

inline std::string warnings_of(const FitResult& result) {
  std::string all;
  for (const std::string& text : result.warnings) all += text + '\n';
  return all;
}

}  // namespace epistep::test
