// The parameters and initial values that a fit estimates, with one entry for each stratum.
#pragma once

#include <string>
#include <vector>

#include "epistep/fit.hpp"
#include "model/definition.hpp"
#include "stats/transform.hpp"

namespace epistep {

struct Unknowns {
  std::vector<std::string> names;
  std::vector<Slot> slots;
  std::vector<Transform> transforms;
  /// Without a distribution where there is none. That of a knot has only the sd of its step.
  std::vector<DistributionCall> priors;
  std::vector<std::size_t>
      knots;  ///< The number of each that is a knot, and else 0. They come last.

  std::size_t size() const { return slots.size(); }
  /// Whether there is only a likelihood, of few enough unknowns for forward sensitivities.
  bool suit_trust_region() const;
  /// Adds those that bear on a run up to that time. Throws InputError.
  void add_knots(const Definition& model, const std::map<Slot, double>& given, double until);
};

/// Throws InputError.
Unknowns list_unknowns(const Definition& model, const FitOptions& options);

}  // namespace epistep
