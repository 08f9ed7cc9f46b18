#include "inference/scoring/no_change.hpp"

#include "stats/quantile.hpp"
#include "stats/random.hpp"

namespace epistep {

std::vector<double> no_change_quantiles(const Periods& periods, const Forecast& forecast) {
  std::vector<double> past;  // The latest first.
  const auto next_end = [&] {
    return forecast.origin - static_cast<double>(past.size()) * periods.length;
  };
  while (next_end() > periods.paths.ends.front() - periods.slack)
    past.push_back(periods.observed(next_end()));
  // Rows that are not evenly spaced drift off that grid.
  if (periods.length < 1.5 * periods.paths.spacing) {
    past.clear();
    for (const double end : periods.paths.ends) {
      if (end < forecast.origin + periods.slack) past.push_back(periods.observed(end));
    }
    std::ranges::reverse(past);
  }
  const auto last = std::ranges::find_if(past, [](double each) { return !std::isnan(each); });
  if (last == past.end()) return {};
  std::vector<double> changes;
  for (std::size_t k = 1; k < past.size(); ++k) {
    if (const double change = past[k - 1] - past[k]; !std::isnan(change))
      changes.insert(changes.end(), {change, -change});
  }
  if (changes.empty()) changes.push_back(0);
  const auto steps = static_cast<std::ptrdiff_t>(forecast.horizon) + (last - past.begin());
  std::vector<double> sums = changes;
  if (steps > 1) {
    RandomEngine random(0);
    sums.clear();
    while (sums.size() < 20'000) {
      double sum = 0;
      for (std::ptrdiff_t k = 0; k < steps; ++k) sum += changes[random() % changes.size()];
      sums.insert(sums.end(), {sum, -sum});
    }
  }
  const bool is_signed = std::ranges::any_of(past, [](double each) { return each < 0; });
  std::vector<double> results = quantiles(sums, forecast.levels);
  for (double& each : results) each = std::max(*last + each, is_signed ? -HUGE_VAL : 0);
  return results;
}

}  // namespace epistep
