// A model as a Markov jump process: what can happen, how often, and what it changes.
#pragma once

#include <optional>
#include <vector>

#include "model/definition.hpp"

namespace epistep {

struct Reaction {
  struct Change {
    std::size_t state;
    double count;
  };

  std::size_t flow;
  Expr rate;  ///< 0 while a compartment lacks what it would take.
  /// If it takes just one from one compartment: that, and the rate for each member.
  std::optional<std::size_t> source{};
  std::optional<Expr> per_capita{};   ///< None if the rate does not vanish with the source.
  std::vector<Change> changes{};      ///< With counters, and without the arrival of a delayed flow.
  std::optional<Expr> coefficient{};  ///< If the rate is that times some compartments.
  std::vector<std::size_t> arrives_in{};  ///< Of a delayed flow: its target, and counters.

  std::vector<Change> losses() const {
    std::vector<Change> own = changes;
    std::erase_if(own, [](const Change& each) { return each.count > 0; });
    return own;
  }
};

struct JumpProcess {
  /// Throws InputError for what a stochastic run cannot follow.
  explicit JumpProcess(Definition& model);

  Vector rates() const;

  std::vector<Reaction> reactions;
  std::vector<std::size_t> variables;  ///< The states that have a derivative,
  Vector derivatives;                  ///< and that of each.
  bool has_delayed_flow = false;
};

}  // namespace epistep
