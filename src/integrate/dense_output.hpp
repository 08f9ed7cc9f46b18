// The solution over one step, as polynomials in Bernstein's form. Each lies within the range of its
// coefficients, so if those are non-negative and keep a total, so does the whole curve.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>

#include "engine/frame.hpp"
#include "graph/interval.hpp"

namespace epistep {

/// A polynomial in the share s of a step.
struct Polynomial {
  static constexpr std::size_t highest_degree = 7;

  std::size_t degree = 1;
  std::array<double, highest_degree + 1> coefficients{};

  /// Exact at both ends, and for a constant.
  double operator()(double s) const;
  /// The derivative by s.
  double slope(double s) const;
  /// The part from 0 to s, or from s to 1, over a new share of its own.
  Polynomial before(double s) const;
  Polynomial after(double s) const;
  Interval hull() const;
  /// The share at which it first turns negative, if it does.
  std::optional<double> first_negative() const;

  /// The shares at which `through` takes its values: Chebyshev's points, with both ends.
  static const std::array<double, highest_degree + 1>& nodes();
  static Polynomial through(const std::array<double, highest_degree + 1>& values);
};

/// A view of the coefficients in a run's slots.
struct DenseOutput {
  double from = 0;
  double to = 0;
  std::size_t degree = 1;
  std::size_t states = 0;
  Lane first;  ///< The state at `from`.
  Lane inner;  ///< `degree - 1` rows of `states` coefficients.
  Lane last;   ///< The state at `to`.

  double share(double t) const { return t >= to ? 1 : t <= from ? 0 : (t - from) / (to - from); }
  /// Coefficient k of each state.
  Lane row(std::size_t k) const {
    return k == 0 ? first : k == degree ? last : inner.from((k - 1) * states);
  }
  double& coefficient(std::size_t k, std::size_t state) const { return row(k)[state]; }
  Polynomial curve(std::size_t state) const {
    Polynomial result{degree};
    result.coefficients[0] = first[state];
    for (std::size_t k = 1; k < degree; ++k)
      result.coefficients[k] = inner[(k - 1) * states + state];
    result.coefficients[degree] = last[state];
    return result;
  }
  double value(std::size_t state, double t) const {
    return t >= to ? last[state] : t <= from ? first[state] : curve(state)(share(t));
  }

  double slope(std::size_t state, double t) const {
    return curve(state).slope(share(t)) / (to - from);
  }
  /// Drops what comes after t.
  void end_at(double t);
};

}  // namespace epistep
