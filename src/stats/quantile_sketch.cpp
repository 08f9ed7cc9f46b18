#include "stats/quantile_sketch.hpp"

#include <algorithm>
#include <cmath>

namespace epistep {

void QuantileSketch::add(std::vector<double>& values, std::size_t room) {
  has_nan_ |= std::ranges::any_of(values, [](double value) { return std::isnan(value); });
  if (has_nan_) return;
  std::ranges::sort(values);
  std::vector<std::pair<double, double>> merged;
  const auto put = [&](double value, double count) {
    if (merged.empty() || merged.back().first != value) merged.emplace_back(value, 0);
    merged.back().second += count;
  };
  auto old = bins_.begin();
  for (const double value : values) {
    for (; old != bins_.end() && old->first < value; ++old) put(old->first, old->second);
    put(value, 1);
  }
  for (; old != bins_.end(); ++old) put(old->first, old->second);
  bins_ = std::move(merged);
  count_ += static_cast<double>(values.size());
  if (bins_.size() > room) merge_bins(room);
  bins_.shrink_to_fit();
}

void QuantileSketch::merge_bins(std::size_t room) {
  is_exact = false;
  const double most = 2 * count_ / static_cast<double>(room);
  // The least and the greatest stay as they are.
  std::size_t kept = 1;
  for (std::size_t first = 1, end = 1; first + 1 < bins_.size(); first = end) {
    double count = bins_[end++].second;
    while (end + 1 < bins_.size() && count + bins_[end].second <= most)
      count += bins_[end++].second;
    // On a tie, the lower and the upper take turns, so that the bins do not drift.
    const double half = count / 2 + (kept % 2 == 0 ? 0.25 : -0.25);
    std::size_t middle = first;
    for (double below = bins_[first].second; below < half;) below += bins_[++middle].second;
    bins_[kept++] = {bins_[middle].first, count};
  }
  bins_[kept++] = bins_.back();
  bins_.resize(kept);
}

double QuantileSketch::at_rank(double rank) const {
  for (const auto& [value, count] : bins_) {
    if ((rank -= count) < 0) return value;
  }
  return bins_.back().first;
}

double QuantileSketch::operator()(double level) const {
  if (has_nan_ || bins_.empty()) return std::nan("");
  const double place = level * (count_ - 1);
  const double below = std::floor(place);
  return place == below ? at_rank(below)
                        : std::lerp(at_rank(below), at_rank(below + 1), place - below);
}

}  // namespace epistep
