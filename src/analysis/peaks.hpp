// The peaks of a sampled curve.
#pragma once

#include <vector>

namespace epistep {

struct Peak {
  double time;
  /// Height above the higher adjacent trough, relative to the curve's largest absolute value.
  double prominence;
};

/// Those that stand at least 1 % above the troughs on both sides and reach a thousandth of the
/// curve's largest size. Each is placed by the parabola through its three samples.
std::vector<Peak> find_peaks(const std::vector<double>& time, const std::vector<double>& values);

double largest_size(const std::vector<double>& values);

}  // namespace epistep
