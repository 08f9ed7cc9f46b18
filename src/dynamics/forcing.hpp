// How a model's rates depend on time, and the model without that.
#pragma once

#include <optional>
#include <vector>

#include "model/definition.hpp"

namespace epistep {

struct Forcing {
  bool uses_time = false;
  std::optional<double> period;
};

/// `values` holds every slot. Replaces each term in time alone by its mean over the period, or by
/// its value at the start if there is no period.
Forcing remove_forcing(Definition& model, const std::vector<double>& values);

}  // namespace epistep
