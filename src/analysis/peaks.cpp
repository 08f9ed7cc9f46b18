#include "analysis/peaks.hpp"

#include <algorithm>
#include <cmath>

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
  std::vector<Peak> peaks;
  std::size_t trough = 0;
  std::size_t top = 0;
  for (std::size_t k = 1; k < values.size(); ++k) {
    if (values[k] > values[top]) top = k;
    const double margin = 0.01 * std::abs(values[top]);
    const bool has_risen = values[top] - values[trough] > margin;
    if (has_risen && values[top] - values[k] > margin) {
      if (std::abs(values[top]) >= 1e-3 * size) {
        peaks.push_back({vertex(time, values, top), (values[top] - values[trough]) / size});
      }
      trough = top = k;
    } else if (values[k] < values[trough]) {
      trough = top = k;
    }
  }
  return peaks;
}

}  // namespace epistep
