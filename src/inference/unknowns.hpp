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

  std::size_t size() const { return slots.size(); }
};

/// Throws InputError.
Unknowns list_unknowns(const Definition& model, const FitOptions& options);

}  // namespace epistep
