// The switches of a network: the places where its rates change their form with the state. A step
// keeps every switch in one mode, so that it sees smooth equations. Each switch has a weight, which
// is 1 above it and 0 below. While the state slides along it, the weight is whatever keeps the
// state there (Filippov 1988), and all flows that read the switch share that weight.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "schemes/network.hpp"

namespace epistep {

struct Switch {
  enum class Kind : std::uint8_t {
    /// The share of their demand that the draining flows from `state` get. It slides while that
    /// compartment is empty, and passes on what enters it.
    Drain,
    /// While a `SharedDrain` is empty: the limit of the share `state / sum`.
    Share,
    Threshold,  ///< A comparison, at which a rate jumps.
    Kink,       ///< Of min, max or abs. The rate is continuous, so it never slides.
  };

  Kind kind;
  NodeId level = 0;  ///< The switching function, which is positive above the switch.
  NodeId size = 0;   ///< The sum of the magnitudes of the terms of its level.
  /// If the level is just this state less a `bound` that is fixed.
  std::optional<std::size_t> state{};
  NodeId bound = 0;
  bool is_above_at_zero = false;  ///< As with `>=`.
  std::size_t shared_drain = 0;   ///< Of a Share.
  /// A comparison reads it among too many others to go through their cases.
  bool is_approximated = false;

  // Each switch has these slots, which stay the same during a step.
  Slot weight_slot = 0;  ///< While it slides: the weight at the start of the step.
  Slot sliding_slot() const { return weight_slot + 1; }
  /// Of a Drain by a root: the size at which to take the demand of the empty compartment. Of a
  /// Share: whether its drain is empty.
  Slot extra_slot() const { return weight_slot + 2; }
};

/// Compartments that share out a demand, as in `100 * S[a] / sum(S)`, and so empty together.
struct SharedDrain {
  std::vector<std::size_t> members;
  std::size_t first_switch = 0;  ///< The Share of each member follows.
};

/// A network's rates in terms of weights. It holds no pointer, so it serves any copy of the model.
struct SwitchedNetwork {
  SwitchedNetwork() = default;
  /// Takes the switches' slots from `first_slot` on.
  SwitchedNetwork(const Network& network, Slot first_slot);

  /// An input that stands for the weight, until `solve_weights` has a formula for it.
  static Expr unknown(Graph& graph, std::size_t k) {
    return {&graph, graph.input(first_unknown + k, static_cast<Dependence>(on_state | on_weights))};
  }
  static constexpr Slot first_unknown = 1U << 29U;

  std::vector<Switch> switches;
  std::vector<SharedDrain> shared_drains;
  std::vector<NodeId> rates;       ///< By route.
  std::vector<NodeId> per_capita;  ///< The same, where a route has one.
  /// Each Drain by a root, with the demand on it at the size in its extra slot.
  std::vector<std::pair<std::size_t, NodeId>> root_demands;
  /// What changes its form with the state and yet is no switch, such as `floor(I)`.
  std::vector<NodeId> unswitched;
  bool is_multilinear = true;  ///< The rates are linear in each weight alone.
  Slot slots_end = 0;
};

}  // namespace epistep
