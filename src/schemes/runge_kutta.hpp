// The parts that Runge-Kutta schemes share.
#pragma once

#include <initializer_list>
#include <span>
#include <vector>

#include "schemes/system.hpp"

namespace epistep {

using Weights = std::initializer_list<double>;

/// The sum of `weights[s] * vectors[s]`. Missing weights are 0.
Vector combine(std::span<const double> weights, const std::vector<Vector>& vectors);
inline Vector combine(Weights weights, const std::vector<Vector>& vectors) {
  return combine(std::span(weights.begin(), weights.size()), vectors);
}

/// An explicit method, written row by row as in its Butcher tableau.
class Stages {
 public:
  explicit Stages(System& system) : system_(system), slopes_{system.derivative(0, system.x())} {}

  /// h times the weighted sum of the slopes so far.
  Vector increment(Weights weights) const;
  /// x plus that.
  Vector state(Weights weights) const;
  /// Adds the slope at that state and the time t + c h, and returns the state.
  Vector add(double c, Weights weights);

  /// h times one slope.
  Vector scaled_slope(std::size_t stage) const;

 private:
  System& system_;
  std::vector<Vector> slopes_;
};

/// A term `s^rising (1 - s)^falling * value` of a polynomial in the share s of the step.
struct Bulge {
  int rising;
  int falling;
  Vector value;
};

/// The inner Bernstein coefficients of the line from x by `change`, plus the bulges.
std::vector<Vector> dense_output(const Vector& x, const Vector& change,
                                 const std::vector<Bulge>& bulges);

/// The two bulges that give the line the slopes `first / h` and `last / h` at its ends.
std::vector<Bulge> hermite_bulges(const Vector& change, const Vector& first, const Vector& last);

/// Entry (m, r) is the integral from 0 to node m of the Lagrange polynomial of node r, for the
/// `history_nodes` of that degree.
std::vector<std::vector<double>> lobatto_integrals(std::size_t degree);

}  // namespace epistep
