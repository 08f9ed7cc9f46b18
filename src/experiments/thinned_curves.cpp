#include "experiments/thinned_curves.hpp"

#include <algorithm>
#include <cmath>

namespace epistep {
namespace {

constexpr std::size_t buckets = 1500;

/// Keeps both ends, and the least and the greatest point of each stretch of time.
void thin(Series& series) {
  const std::vector<double>& x = series.x;
  const std::vector<double>& y = series.y;
  const double width = (x.back() - x.front()) / buckets;
  Series kept{series.name, {x.front()}, {y.front()}};
  for (std::size_t first = 1, end = 1; first + 1 < x.size(); first = end) {
    const double edge = x.front() + width * (std::floor((x[first] - x.front()) / width) + 1);
    std::size_t least = first;
    std::size_t greatest = first;
    for (end = first + 1; end + 1 < x.size() && x[end] < edge; ++end) {
      if (y[end] < y[least] || std::isnan(y[least])) least = end;
      if (y[end] > y[greatest] || std::isnan(y[greatest])) greatest = end;
    }
    for (const std::size_t i : {std::min(least, greatest), std::max(least, greatest)}) {
      kept.x.push_back(x[i]);
      kept.y.push_back(y[i]);
    }
  }
  kept.x.push_back(x.back());
  kept.y.push_back(y.back());
  series = std::move(kept);
}

}  // namespace

void ThinnedCurves::add(const Table& rows) {
  if (rows.columns.empty()) return;
  series_.resize(rows.columns.size() - 1);
  for (std::size_t c = 0; c < series_.size(); ++c) {
    Series& series = series_[c];
    series.name = rows.names[c + 1];
    series.x.insert(series.x.end(), rows.columns[0].begin(), rows.columns[0].end());
    series.y.insert(series.y.end(), rows.columns[c + 1].begin(), rows.columns[c + 1].end());
    if (series.x.size() > 16 * buckets) thin(series);
  }
}

std::vector<Series> ThinnedCurves::series() const {
  std::vector<Series> result = series_;
  for (Series& series : result) {
    if (series.x.size() > 2 * buckets) thin(series);
  }
  return result;
}

}  // namespace epistep
