// Switching functions: expressions whose value changes where a formula has a jump or a kink.
#pragma once

#include <span>

#include "graph/rewrite.hpp"
#include "model/definition.hpp"

namespace epistep {

/// Expressions of time and parameters that stay constant while the roots are smooth in time. With
/// `pulses`, they also change at the edges of smooth pulses, which a long step could pass over.
Vector time_switches(Definition& model, std::span<const NodeId> roots, bool pulses);

/// Expressions of the state that stay constant while the roots are smooth in it.
Vector state_switches(Definition& model, std::span<const NodeId> roots);

/// Whether a root jumps when the state crosses some threshold.
bool jumps_with_state(const Definition& model, std::span<const NodeId> roots);

/// An equality of time, such as `mod(t, 365) == 0`, holds for an instant, which rounding may pass
/// over. This makes each hold for a time of 1e-12 of its own.
class TimeEqualities {
 public:
  Expr operator()(Expr formula);

 private:
  GraphRewriter widened_;
};

}  // namespace epistep
