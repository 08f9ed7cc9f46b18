// The weights of sliding switches, as formulas of the state. Each makes the derivative of its level
// zero, which is Utkin's equivalent control.
#pragma once

#include "schemes/switching/switches.hpp"

namespace epistep {

/// What it takes to stay on one switch, in terms of the unknown weights.
struct SlidingEquation {
  /// 1 if its weight shows in the first derivative of its level. 2 if only in the second, as when a
  /// threshold on I acts on the flow into E. 0 if in neither, and it never slides.
  int order = 0;
  NodeId slope = 0;     ///< The first derivative of its level.
  NodeId residual = 0;  ///< The derivative of that order,
  NodeId gross = 0;     ///< and the sum of the magnitudes of its terms.
};

/// It holds no pointer, so it serves any copy of the model.
class SlidingSystem {
 public:
  SlidingSystem() = default;
  SlidingSystem(const Network& network, const SwitchedNetwork& switched);

  /// The formulas that `report` gives for each switch.
  enum Quantity : std::uint8_t {
    level,
    size,
    bound,
    slope,
    below,  ///< The residual at a weight of 0,
    above,  ///< and of 1.
    residual,
    gross,
    weight,
    quantities
  };

  /// Without `is_coupled`, the weights are right only while `needs_newton` holds of no group.
  Vector solve_weights(Graph& graph, const SwitchedNetwork& switched, bool is_coupled) const;
  bool needs_newton(std::size_t group, std::size_t sliding) const {
    return sliding > 1 || (sliding == 1 && !is_multilinear_ && groups[group].size() > 1);
  }
  Vector report(Graph& graph, const SwitchedNetwork& switched, const Vector& weights) const;

  std::vector<SlidingEquation> equations;
  /// Switches whose weights depend on one another, after all those on which they depend.
  std::vector<std::vector<std::size_t>> groups;

 private:
  void find_groups(Graph& graph);
  void newton_step(const SwitchedNetwork& switched, const std::vector<std::size_t>& group,
                   Vector& weights) const;

  bool is_multilinear_ = true;
};

Vector weights_in_slots(Graph& graph, const SwitchedNetwork& switched);

/// Gives the network its switched rates, at those weights.
void apply_weights(Network& network, const SwitchedNetwork& switched, const SlidingSystem& sliding,
                   const Vector& weights);

}  // namespace epistep
