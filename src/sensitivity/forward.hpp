// Forward sensitivities: the derivatives of a run by the unknowns of a fit, as further states,
// called tangents. The scheme's step is differentiated, so they are exact for the numbers that it
// computes.
#pragma once

#include <map>
#include <vector>

#include "model/definition.hpp"

namespace epistep {

class Tangents {
 public:
  Tangents() = default;
  /// Adds the states and lags to the model, and what its events do to them. `given` is in order,
  /// and `ParameterDependence::is_exact` must hold for each unknown. With `follows_jumps`, the
  /// time of a discontinuity may move with an unknown.
  Tangents(Definition& model, const std::vector<Slot>& unknowns, const std::vector<Slot>& given,
           bool follows_jumps);

  /// The derivatives by one unknown.
  struct Direction {
    bool moves_states = false;
    std::size_t first_state = 0;  ///< The tangent of state 0; the others follow.
    std::size_t first_lag = 0;
    std::map<Slot, NodeId> of_parameter{};  ///< Those that are not 0.
    /// For a parameter that events set: the state that holds its tangent.
    std::map<Slot, std::size_t> holders{};
  };

  const std::vector<Direction>& directions() const { return directions_; }
  /// How many states the model has of its own.
  std::size_t own_states() const { return own_states_; }

  /// The state that counts departures into a delayed flow. It needs tangents too, so it is made
  /// here.
  std::size_t departures(std::size_t flow) const { return departures_.at(flow); }

  /// The derivative of an input of the model. That of any other is 0.
  Expr seed(Definition& model, const Direction& direction, Expr input) const;
  /// The same for formulas.
  Vector of(Definition& model, const Direction& direction, const Vector& formulas) const;

 private:
  Direction follow(Definition& model, const Definition& original, Slot unknown,
                   const std::vector<Slot>& given) const;

  std::size_t own_states_ = 0;
  std::size_t own_lags_ = 0;
  std::map<std::size_t, std::size_t> departures_;
  std::vector<Direction> directions_;
};

/// A hidden variable that starts at 0, and that only events change.
std::size_t add_holder(Definition& model, const std::string& name);

/// Adds to each event the jump conditions of the tangents. `slopes` are the time derivatives of the
/// model's own states if the time of a discontinuity may depend on an unknown, and else empty.
void add_tangent_actions(Definition& model, const Tangents& tangents, const Vector& slopes);

}  // namespace epistep
