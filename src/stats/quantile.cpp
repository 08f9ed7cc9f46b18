#include "stats/quantile.hpp"

#include <algorithm>
#include <cmath>

namespace epistep {
namespace {

/// Puts the values of these rising ranks in their places, which are from `first` to before `end`.
void select_ranks(double* values, std::size_t first, std::size_t end,
                  std::span<const std::size_t> ranks) {
  if (ranks.empty()) return;
  const std::size_t middle = ranks.size() / 2;
  const std::size_t rank = ranks[middle];
  if (rank == first) {
    std::iter_swap(values + rank, std::min_element(values + first, values + end));
  } else if (rank + 1 == end) {
    std::iter_swap(values + rank, std::max_element(values + first, values + end));
  } else {
    std::nth_element(values + first, values + rank, values + end);
  }
  select_ranks(values, first, rank, ranks.first(middle));
  select_ranks(values, rank + 1, end, ranks.subspan(middle + 1));
}

}  // namespace

double quantile(std::span<double> values, double level) {
  return quantiles(values, {&level, 1}).front();
}

std::vector<double> quantiles(std::span<double> values, std::span<const double> levels) {
  std::vector<double> results(levels.size(), std::nan(""));
  if (values.empty()) return results;
  const auto place_of = [&](double level) {
    return level * static_cast<double>(values.size() - 1);
  };
  std::vector<std::size_t> ranks;
  for (const double level : levels) {
    ranks.push_back(static_cast<std::size_t>(place_of(level)));
    ranks.push_back(static_cast<std::size_t>(std::ceil(place_of(level))));
  }
  std::ranges::sort(ranks);
  ranks.erase(std::ranges::unique(ranks).begin(), ranks.end());
  select_ranks(values.data(), 0, values.size(), ranks);
  for (std::size_t k = 0; k < levels.size(); ++k) {
    const double place = place_of(levels[k]);
    const auto below = static_cast<std::size_t>(place);
    const double share = place - std::floor(place);
    results[k] = share == 0 ? values[below] : std::lerp(values[below], values[below + 1], share);
  }
  return results;
}

}  // namespace epistep
