// A `series`: values at times, from a table.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include "graph/expr.hpp"

namespace epistep {

/// Formulas see one linear piece at a time, in hidden parameters that the time loop updates at each
/// breakpoint. It is constant before the first breakpoint and after the last.
struct TimeSeries {
  static constexpr Slot slots = 4;

  std::string name{};
  Slot first = 0;  ///< The piece's start, one over its length, and its values at both ends.
  std::vector<double> times{};
  std::vector<double> values{};
  bool is_stepwise = false;

  /// Never beyond the two values, so a series that touches 0 makes no rate negative.
  static Expr formula(Expr t, const Vector& piece) {
    const Expr share = lesser(1, greater(0, (t - piece[0]) * piece[1]));
    return (1 - share) * piece[2] + share * piece[3];
  }

  double at(double t) const {
    const auto next = static_cast<std::size_t>(std::ranges::upper_bound(times, t) - times.begin());
    if (is_stepwise || next == 0 || next == times.size())
      return values[std::max<std::size_t>(next, 1) - 1];
    return std::lerp(values[next - 1], values[next],
                     (t - times[next - 1]) / (times[next] - times[next - 1]));
  }

  /// Writes the piece that holds t, and returns its end.
  template <class Slots>
  double move_to(double t, Slots&& memory) const {
    const auto next = static_cast<std::size_t>(std::ranges::upper_bound(times, t) - times.begin());
    const std::size_t last = std::max<std::size_t>(next, 1) - 1;
    const bool is_flat = is_stepwise || next == 0 || next == times.size();
    memory[first] = times[last];
    memory[first + 1] = is_flat ? 0 : 1 / (times[next] - times[last]);
    memory[first + 2] = values[last];
    memory[first + 3] = values[is_flat ? last : next];
    return next == times.size() ? std::numeric_limits<double>::infinity() : times[next];
  }
};

}  // namespace epistep
