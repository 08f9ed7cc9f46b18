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
  bool have_priors() const;
  /// Whether there is only a likelihood, of few enough unknowns for forward sensitivities.
  bool suit_trust_region() const { return size() <= 200 && !have_priors(); }
  /// Adds those that bear on a run up to that time. Throws InputError.
  void add_knots(const Definition& model, const std::map<Slot, double>& given, double until);
};

/// There may be none only if a walk's knots are to follow. Throws InputError.
Unknowns list_unknowns(const Definition& model, const FitOptions& options, bool takes_knots);

}  // namespace epistep
