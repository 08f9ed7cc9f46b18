#include "sensitivity/forward.hpp"

#include <algorithm>

#include "graph/derivative.hpp"
#include "schemes/network.hpp"
#include "sensitivity/dependence.hpp"

namespace epistep {

std::size_t add_holder(Definition& model, const std::string& name) {
  model.states.push_back({{name, model.graph.constant(0), {}}, State::Kind::Variable, {}});
  return model.states.size() - 1;
}

Tangents::Tangents(Definition& model, const std::vector<Slot>& unknowns,
                   const std::vector<Slot>& given, bool follows_jumps) {
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    if (model.flows[f].delay) departures_[f] = model.counter(State::Kind::Departures, {f});
  }
  own_states_ = model.states.size();
  own_lags_ = model.lags.size();
  if (unknowns.empty()) return;
  Vector slopes;
  if (follows_jumps && model.lags.empty() && departures_.empty()) {
    const Network network(model, std::nullopt);
    slopes = network.net(network.rates());
  }
  // Each is worked out on the model as it was, without the tangents of the others.
  const Definition original = model;
  for (const Slot unknown : unknowns)
    directions_.push_back(follow(model, original, unknown, given));
  add_tangent_actions(model, *this, slopes);
}

Tangents::Direction Tangents::follow(Definition& model, const Definition& original, Slot unknown,
                                     const std::vector<Slot>& given) const {
  const ParameterDependence dependence(original, unknown, given);
  Direction direction{dependence.moves_states(), model.states.size(), model.lags.size()};
  const auto name_of = [&](Slot slot) {
    return "the derivative of " + original.quantity(slot).name + " by " +
           original.quantity(unknown).name;
  };
  if (direction.moves_states) {
    for (std::size_t i = 0; i < own_states_; ++i)
      model.states[add_holder(model, name_of(model.state_slot(i)))].tangent_of = i;
    for (const Lag& lag : original.lags)
      model.lags.push_back({direction.first_state + lag.state, lag.delay});
  }
  std::set<Slot> set_by_events;
  for (const Event& event : original.events) {
    for (const Action& action : event.actions) set_by_events.insert(action.target);
  }
  for (const Slot slot : original.initial_order) {
    const bool is_parameter = model.is_parameter(slot);
    if (is_parameter ? !dependence.moves(slot) : !direction.moves_states) continue;
    const Expr first = std::ranges::binary_search(given, slot)
                           ? model.number(slot == unknown ? 1 : 0)
                           : of(model, direction, {model.expr(model.quantity(slot).value)}).front();
    if (is_parameter && !set_by_events.contains(slot)) {
      direction.of_parameter[slot] = first.id;
      continue;
    }
    const std::size_t state = is_parameter ? add_holder(model, name_of(slot))
                                           : direction.first_state + model.state_index(slot);
    model.states[state].value = first.id;
    model.initial_order.push_back(model.state_slot(state));
    if (!is_parameter) continue;
    direction.holders[slot] = state;
    direction.of_parameter[slot] = model.state(state).id;
  }
  return direction;
}

Expr Tangents::seed(Definition& model, const Direction& direction, Expr input) const {
  const Slot slot = input.node().slot();
  if (const auto found = direction.of_parameter.find(slot); found != direction.of_parameter.end())
    return model.expr(found->second);
  if (direction.moves_states && model.is_state(slot) && model.state_index(slot) < own_states_)
    return model.state(direction.first_state + model.state_index(slot));
  if (direction.moves_states && Definition::is_lag(slot) &&
      slot - Definition::first_lag_slot < own_lags_)
    return model.input(slot + direction.first_lag);
  return model.number(0);
}

Vector Tangents::of(Definition& model, const Direction& direction, const Vector& formulas) const {
  return differentiate(formulas, [&](Expr input) { return seed(model, direction, input); });
}

}  // namespace epistep
