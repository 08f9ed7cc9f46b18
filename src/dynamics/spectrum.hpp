// The rates at which small disturbances of an equilibrium grow.
#pragma once

#include <optional>
#include <vector>

#include "dynamics/field.hpp"

namespace epistep {

/// The eigenvalues of the field among some states, or with delays its rightmost characteristic
/// roots. Rightmost first.
std::vector<Complex> characteristic_roots(const Field& field, const Point& x,
                                          const std::vector<std::size_t>& states);

/// The states that have a rest to be disturbed from.
std::vector<std::size_t> moving_states(const Field& field);

/// If the matrix multiplies a population's total by one factor, whoever is disturbed, that factor.
/// It is an eigenvalue that belongs to no disturbance within the total.
std::optional<double> factor_of_total(const Matrix& matrix, const Population& population);

struct Spectrum {
  std::vector<Complex> roots;  ///< Within the conserved totals.
  double rounding = 0;         ///< A smaller real part is zero.
  Members within;              ///< For each population: whether its total was left out.

  bool grows() const { return !roots.empty() && roots.front().real() > rounding; }
  std::size_t count_neutral() const;
};

/// Empty if a derivative is not finite there.
std::optional<Spectrum> spectrum_at(const Field& field, const Point& x);

/// The Q of `--phi auto`: the largest |lambda|^2 / (2 |Re lambda|) at any equilibrium, which is
/// (33) of Anguelov et al. 0 if there is none.
double denominator_rate(const Definition& model, std::vector<double> values);

}  // namespace epistep
