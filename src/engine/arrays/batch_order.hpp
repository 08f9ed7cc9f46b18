// Groups the operations that a stratified model repeats for each stratum, and orders them for
// vectorisation.
#pragma once

#include <vector>

#include "engine/arrays/array_form.hpp"

namespace epistep {

/// Operations of one kind, of which none needs another.
using Batch = std::vector<NodeId>;

/// Each batch needs only earlier ones. Its members stand in the order in which later batches and
/// the stores ask for them, so that most operands are consecutive in memory. The stores must be in
/// the order of their slots.
std::vector<Batch> find_batches(const ArrayForm& form);

}  // namespace epistep
