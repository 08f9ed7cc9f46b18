// A formula multiplied out into terms.
#pragma once

#include "model/sbml/formula.hpp"

namespace epistep::sbml {

struct Monomial {
  double count = 1;
  std::vector<Part> factors{};

  Formula formula() const;
  /// The same for the same factors in any order.
  std::string key() const;
};

/// A sum within a product stays one factor unless `opens` says otherwise, or if there would be too
/// many terms.
std::vector<Monomial> multiply_out(const Formula& formula,
                                   const std::function<bool(const Formula&)>& opens);

Formula sum_of_monomials(const std::vector<Monomial>& terms);

}  // namespace epistep::sbml
