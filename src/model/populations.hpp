// The groups of compartments that flows connect, and whether each keeps its total.
#pragma once

#include <cstdint>
#include <vector>

#include "model/definition.hpp"

namespace epistep {

struct Population {
  enum class Kind : std::uint8_t {
    Closed,  ///< Nobody enters or leaves.
    /// Births less deaths depend on the total alone, so if they balance once, they always do.
    Balanced,
    Open,
  };

  Kind kind = Kind::Closed;
  std::vector<std::size_t> members;  ///< States, in declared order.
  std::vector<std::size_t> births;   ///< Flows from outside.
  std::vector<std::size_t> deaths;   ///< Flows to outside.
  bool has_delay = false;            ///< Some of its total is in transit.

  bool holds(const Definition& model, Slot slot) const;
  Expr total(Definition& model) const;
};

std::vector<Population> find_populations(Definition& model);

/// For each: whether the flows keep its total from now on, as an expression of the present state.
Vector keep_totals(Definition& model, const std::vector<Population>& populations);

}  // namespace epistep
