// A `series`: values at times, from a table or a random walk.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "graph/expr.hpp"

namespace epistep {

/// Its knots are parameters, numbered from 1, that hold its values after each step. A model has
/// only those that its file gives, until `with_knots` adds more.
struct Walk {
  double spacing = 0;
  NodeId sd = 0;  ///< Of a step.
  Slot first_knot = 0;
  std::size_t knots = 0;
  std::size_t written = 0;  ///< How many have values in the file.

  Slot knot(std::size_t number) const { return first_knot + static_cast<Slot>(number) - 1; }
  bool has(Slot slot) const { return slot >= first_knot && slot < first_knot + knots; }
};

/// Formulas see one linear piece at a time, in hidden parameters that the time loop updates at each
/// breakpoint. It is constant before the first breakpoint and after the last.
struct TimeSeries {
  static constexpr Slot slots = 4;

  std::string name{};
  Slot first = 0;  ///< The piece's start, one over its length, and its values at both ends.
  std::vector<double> times{};
  std::vector<double> values{};
  bool is_stepwise = false;
  std::optional<Walk> walk{};  ///< Its `values` are then all 0.

  /// Never beyond the two values, so a series that touches 0 makes no rate negative.
  static Expr formula(Expr t, const Vector& piece) {
    const Expr share = lesser(1, greater(0, (t - piece[0]) * piece[1]));
    return (1 - share) * piece[2] + share * piece[3];
  }

  double at(double t) const {
    const auto [from, to] = piece_at(t);
    if (from == to) return values[from];
    return std::lerp(values[from], values[to], (t - times[from]) / (times[to] - times[from]));
  }

  /// The places of the two values between which it goes from t on. They may be the same.
  std::pair<std::size_t, std::size_t> piece_at(double t) const {
    const auto next = static_cast<std::size_t>(std::ranges::upper_bound(times, t) - times.begin());
    const std::size_t last = std::max<std::size_t>(next, 1) - 1;
    return {last, is_stepwise || next == 0 || next == times.size() ? last : next};
  }

  /// Writes the piece that holds t, and returns its end.
  template <class Slots>
  double move_to(double t, Slots&& memory) const {
    const auto [from, to] = piece_at(t);
    const auto value = [&](std::size_t k) {
      return walk && k > 0 ? memory[walk->knot(k)] : values[k];
    };
    memory[first] = times[from];
    memory[first + 1] = from == to ? 0 : 1 / (times[to] - times[from]);
    memory[first + 2] = value(from);
    memory[first + 3] = value(to);
    const std::size_t next = t < times[from] ? from : from + 1;
    return next == times.size() ? std::numeric_limits<double>::infinity() : times[next];
  }
};

/// The random steps of a walk to each of its knots from the `first` on. Each follows from the seed,
/// the run's number and the knot's alone.
std::vector<double> walk_steps(const TimeSeries& series, std::uint64_t seed, std::uint64_t run,
                               std::size_t first, double sd);

}  // namespace epistep
