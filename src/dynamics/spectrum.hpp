// Linear stability of an equilibrium: its eigenvalues, or with delays its characteristic roots.
#pragma once

#include <optional>
#include <vector>

#include "dynamics/field.hpp"

namespace epistep {

/// The eigenvalues of the field among some states, or with delays its rightmost characteristic
/// roots. Rightmost first.
std::vector<Complex> characteristic_roots(const Field& field, const Point& x,
                                          const std::vector<std::size_t>& states);

/// The states that some flow changes, except those that only accumulate.
std::vector<std::size_t> moving_states(const Field& field);

/// If the population's total is a left eigenvector of the matrix, its eigenvalue. That eigenvalue
/// does not apply to perturbations that keep the total.
std::optional<double> factor_of_total(const Matrix& matrix, const Population& population);

struct Spectrum {
  std::vector<Complex> roots;  ///< For perturbations that keep the conserved totals.
  double rounding = 0;         ///< Real parts below this count as zero.
  Members within;              ///< By population: whether the eigenvalue of its total was dropped.

  bool grows() const { return !roots.empty() && roots.front().real() > rounding; }
  std::size_t count_neutral() const;
};

/// Empty if a derivative is not finite there.
std::optional<Spectrum> spectrum_at(const Field& field, const Point& x);

}  // namespace epistep
