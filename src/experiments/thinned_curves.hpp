#pragma once

#include <vector>

#include "epistep/figure.hpp"

namespace epistep {

/// Gathers the curves of a run as its rows arrive. However many there are, it keeps a few thousand
/// points of each column, and among them every peak and trough that a figure could show.
class ThinnedCurves {
 public:
  /// The first column is time.
  void add(const Table& rows);
  std::vector<Series> series() const;

 private:
  std::vector<Series> series_;
};

}  // namespace epistep
