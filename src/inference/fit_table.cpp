#include "inference/fit_table.hpp"

#include <map>
#include <set>

#include "support/text.hpp"

namespace epistep {
namespace {

/// A time, and which of the measurements at that time it is.
using RowKey = std::pair<double, std::size_t>;

std::vector<RowKey> keys_of(const std::vector<ObservationRow>& rows) {
  std::vector<RowKey> keys;
  for (const ObservationRow& each : rows)
    keys.emplace_back(each.time,
                      !keys.empty() && keys.back().first == each.time ? keys.back().second + 1 : 0);
  return keys;
}

}  // namespace

std::vector<double> times_of(const std::vector<SeriesForecast>& all) {
  std::set<double> times;
  for (const SeriesForecast& series : all) {
    for (const ObservationRow& each : series.rows) times.insert(each.time);
  }
  return {times.begin(), times.end()};
}

void write_table(const FitProblem& problem, const std::vector<SeriesForecast>& all,
                 FitResult& result) {
  std::map<RowKey, std::size_t> places;
  double last = -HUGE_VAL;
  for (std::size_t s = 0; s < all.size(); ++s) {
    for (const RowKey& key : keys_of(all[s].rows)) places[key] = 0;
    last = std::max(last, problem.observations.series[s].times.all.back().time);
  }
  Table& table = result.table = {{"time"}, {{}}, problem.model.calendar()};
  for (auto& [key, place] : places) {
    place = table.rows();
    table.columns[0].push_back(key.first);
    result.data_rows += key.first <= last ? 1 : 0;
  }
  const std::vector<double> blank(places.size(), std::nan(""));
  const auto add_column = [&](const std::string& name) {
    table.names.push_back(name);
    table.columns.push_back(blank);
    return table.columns.size() - 1;
  };
  for (std::size_t s = 0; s < all.size(); ++s) {
    FittedSeries& series = result.series[s];
    const ObservationTimes& times = problem.observations.series[s].times;
    const std::size_t first = add_column(series.column);
    add_column(series.column + "_fitted");
    for (const double level : result.levels) add_column(series.column + "_q" + exact_text(level));
    series.residuals = blank;
    series.paths = all[s].paths;
    series.arguments.resize(places.size());
    const std::vector<RowKey> keys = keys_of(all[s].rows);
    for (std::size_t k = 0; k < keys.size(); ++k) {
      const ObservationRow& own = all[s].rows[k];
      if (series.is_counted && own.end <= times.from + times.resolution) continue;
      const std::size_t row = places.at(keys[k]);
      table.columns[first][row] = std::isnan(own.value) ? own.incomplete : own.value;
      table.columns[first + 1][row] = all[s].fitted.centres[k];
      for (std::size_t q = 0; q < result.levels.size(); ++q)
        table.columns[first + 2 + q][row] = all[s].quantiles[q][k];
      if (k < times.all.size()) series.arguments[row] = all[s].fitted.arguments[k];
      if (!std::isnan(own.value)) series.residuals[row] = all[s].fitted.residuals[k];
    }
  }
  for (const DerivedCurve& curve : result.curves) add_curve(curve, curve.name, table);
}

void add_curve(const DerivedCurve& curve, const std::string& name, Table& table) {
  for (const auto& [suffix, values] :
       {std::pair("", &curve.value), std::pair("_q0.025", &curve.lower),
        std::pair("_q0.975", &curve.upper)}) {
    std::vector<double> column;
    for (const double time : table.columns[0])
      column.push_back((*values)[std::ranges::lower_bound(curve.time, time) - curve.time.begin()]);
    table.names.push_back(name + suffix);
    table.columns.push_back(std::move(column));
  }
}

}  // namespace epistep
