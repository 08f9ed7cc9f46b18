#include "inference/scoring/periods.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace epistep {

std::vector<std::size_t> Periods::rows(double end) const {
  std::vector<std::size_t> found;
  for (double covered = 0; covered < length - paths.spacing / 2 || found.empty();) {
    const auto row = std::ranges::lower_bound(paths.ends, end - slack);
    if (row == paths.ends.end() || *row > end + slack) return {};
    const double own = paths.lengths[found.emplace_back(row - paths.ends.begin())];
    if (!paths.is_incidence) break;
    // A single row may count less than the time since the one before.
    covered += length < 1.5 * paths.spacing ? std::max(own, paths.spacing) : own;
    if (!(own > 0) || covered > length + paths.spacing / 2) return {};
    end = *row - own;
  }
  return found;
}

double Periods::observed(double end) const {
  const std::vector<std::size_t> own = rows(end);
  double total = own.empty() ? std::nan("") : 0;
  for (const std::size_t row : own)
    total += row < paths.observed.size() ? paths.observed[row] : std::nan("");
  return total;
}

std::vector<double> Periods::drawn(double end) const {
  const std::size_t known = paths.observed.size();
  const std::vector<std::size_t> own = rows(end);
  if (own.empty() || own.front() < known) return {};
  std::vector<double> totals(paths.drawn.at(0).size());
  for (const std::size_t row : own) {
    for (std::size_t d = 0; d < totals.size(); ++d)
      totals[d] += row < known ? paths.observed[row] : paths.drawn.at(row - known).at(d);
  }
  return totals;
}

Forecast Periods::forecast(double origin, double horizon, const std::vector<double>& levels) const {
  Forecast result{(is_week && paths.is_incidence ? "wk inc " : "") + paths.column,
                  paths.labels,
                  origin,
                  horizon,
                  origin + horizon * length,
                  levels};
  std::vector<double> sorted = result.samples = drawn(result.time);
  std::erase_if(sorted, [](double each) { return std::isnan(each); });
  std::ranges::sort(sorted);
  for (std::size_t k = 0; k < levels.size() && !sorted.empty(); ++k)
    result.quantiles.push_back(sorted.at(
        static_cast<std::size_t>(std::round(levels[k] * static_cast<double>(sorted.size() - 1)))));
  return result;
}

ObservedTarget Periods::observe(const std::vector<Forecast*>& forecasts) const {
  const Forecast& first = *forecasts.front();
  std::set<double> times;
  for (Forecast* const each : forecasts) {
    if (const double value = observed(each->time); !std::isnan(value)) each->observed = value;
    times.insert(each->time);
  }
  for (const double end : paths.ends) {
    if (std::abs(std::remainder(end - first.time, length)) <= slack || length < 1.5 * paths.spacing)
      times.insert(end);
  }
  ObservedTarget result{first.target, first.labels};
  for (const double time : times) {
    const double value = observed(time);
    if (std::isnan(value) || (!result.time.empty() && time - result.time.back() <= slack)) continue;
    result.time.push_back(time);
    result.value.push_back(value);
  }
  return result;
}

std::vector<double> levels_to_score(const FitOptions& options) {
  const std::set<double> levels(options.levels.begin(), options.levels.end());
  return levels.empty() ? hub_levels() : std::vector(levels.begin(), levels.end());
}

}  // namespace epistep
