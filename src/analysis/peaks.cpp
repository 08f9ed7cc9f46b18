#include "analysis/peaks.hpp"

#include <algorithm>
#include <cmath>
#include <span>

namespace epistep {
namespace {

double vertex(const std::vector<double>& t, const std::vector<double>& y, std::size_t k) {
  const double before = (y[k] - y[k - 1]) / (t[k] - t[k - 1]);
  const double after = (y[k + 1] - y[k]) / (t[k + 1] - t[k]);
  return std::lerp((t[k - 1] + t[k]) / 2, (t[k] + t[k + 1]) / 2, before / (before - after));
}

}  // namespace

double largest_size(const std::vector<double>& values) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

std::vector<Peak> find_peaks(const std::vector<double>& time, const std::vector<double>& values) {
  const double size = largest_size(values);
  std::vector<std::size_t> tops;
  std::size_t trough = 0;
  std::size_t top = 0;
  for (std::size_t k = 1; k < values.size(); ++k) {
    if (values[k] > values[top]) top = k;
    const double margin = 0.01 * std::abs(values[top]);
    const bool has_peaked = values[top] - std::max(values[trough], values[k]) > margin;
    if (has_peaked && std::abs(values[top]) >= 1e-3 * size) tops.push_back(top);
    if (has_peaked || values[k] < values[trough]) trough = top = k;
  }
  const auto least = [&](std::size_t from, std::size_t to) {
    return std::ranges::min(std::span(values).subspan(from, to - from));
  };
  std::vector<Peak> peaks;
  for (std::size_t p = 0; p < tops.size(); ++p) {
    const double base = std::max(least(p > 0 ? tops[p - 1] : 0, tops[p]),
                                 least(tops[p], p + 1 < tops.size() ? tops[p + 1] : values.size()));
    peaks.push_back({vertex(time, values, tops[p]), (values[tops[p]] - base) / size});
  }
  return peaks;
}

}  // namespace epistep
