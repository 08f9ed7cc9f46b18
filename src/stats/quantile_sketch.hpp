// Quantiles of any number of values, in bounded memory.
#pragma once

#include <utility>
#include <vector>

namespace epistep {

/// It keeps each distinct value with its count, and so is exact until there are more than it has
/// room for. Then neighbours are merged into bins of about equal counts, each at its middle value.
class QuantileSketch {
 public:
  /// It reorders the values.
  void add(std::vector<double>& values, std::size_t room);
  /// Type 7 of Hyndman and Fan. NaN if any value was, or if there is none.
  double operator()(double level) const;

  bool is_exact = true;

 private:
  void merge_bins(std::size_t room);
  double at_rank(double rank) const;

  std::vector<std::pair<double, double>> bins_;
  double count_ = 0;
  bool has_nan_ = false;
};

}  // namespace epistep
