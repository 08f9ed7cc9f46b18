// Interval arithmetic: bounds on an expression while its inputs range over intervals.
#pragma once

#include "graph/operation.hpp"

namespace epistep {

/// Bounds what `apply` computes in floating point, which rounds monotonically, so there is no
/// outward rounding. Where a result may be NaN, the interval is the whole line.
struct Interval {
  double low = 0;
  double high = 0;

  Interval() = default;
  explicit Interval(double point) : low(point), high(point) {}
  Interval(double from, double to) : low(from), high(to) {}

  bool is_point() const { return low == high; }
  bool contains(double value) const { return low <= value && value <= high; }
};

Interval apply(Op op, Interval a, Interval b, Interval c);

}  // namespace epistep
