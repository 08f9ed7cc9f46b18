#include "sensitivity/dependence.hpp"

#include <algorithm>

#include "model/switching.hpp"
#include "schemes/scheme.hpp"

namespace epistep {
namespace {

/// With more states than this, the code of a step with its sensitivities would be too long.
constexpr std::size_t most_followed = 200;

bool is_stepwise(Op op) { return op == Op::Floor || op == Op::Mod; }

bool has_drain(Definition model) {
  return std::ranges::any_of(Network(model, std::nullopt).routes(), &Route::drains);
}

}  // namespace

ParameterDependence::ParameterDependence(const Definition& model, Slot unknown,
                                         const std::vector<Slot>& given)
    : model_(model), moved_(model.slot_count()) {
  moved_[unknown] = true;
  is_knot_ = moves_states_ = std::ranges::any_of(model.series, [&](const TimeSeries& series) {
    return series.walk && series.walk->has(unknown);
  });
  if (is_knot_) return;
  std::vector<NodeId> dynamics;
  for (const Flow& flow : model.flows) {
    rates_.insert(rates_.end(), {flow.rate, flow.survival});
    dynamics.insert(dynamics.end(), {flow.rate, flow.survival, flow.delay.value_or(flow.rate)});
  }
  for (const Event& event : model.events) {
    std::ranges::copy(event.timing(), std::back_inserter(dynamics));
    for (const Action& action : event.actions) dynamics.push_back(action.value);
  }
  for (const Lag& lag : model.lags) dynamics.push_back(lag.delay);
  spread(given);
  moves_states_ =
      std::ranges::any_of(dynamics, [&](NodeId id) { return reaches(id); }) ||
      std::find(moved_.begin() + model.state_slot(0), moved_.end(), true) != moved_.end();
  if (!moves_states_) return;
  for (const Event& event : model.events) {
    for (const Action& action : event.actions) {
      if (model.is_parameter(action.target) &&
          (reaches(action.value) || !model.graph.is_fixed(action.value)))
        moved_[action.target] = true;
    }
  }
  // Iterate to a fixed point, as one event may read a parameter that another sets.
  for (std::vector<bool> before; before != moved_ && !model.events.empty();) {
    before = moved_;
    spread(given);
    for (const Event& event : model.events) {
      for (const Action& action : event.actions) {
        if (model.is_parameter(action.target) && reaches(action.value))
          moved_[action.target] = true;
      }
    }
  }
}

void ParameterDependence::spread(const std::vector<Slot>& given) {
  for (const Slot slot : model_.initial_order) {
    if (!std::ranges::binary_search(given, slot) && reaches(model_.quantity(slot).value))
      moved_[slot] = true;
  }
}

bool ParameterDependence::reaches(NodeId formula) const {
  return model_.graph.depends(formula, on_parameters) &&
         std::ranges::any_of(model_.graph.inputs(formula),
                             [&](Slot slot) { return model_.is_parameter(slot) && moved_[slot]; });
}

bool ParameterDependence::moves_a_jump(NodeId formula, bool (*is_jump)(Op)) const {
  const Graph& graph = model_.graph;
  return std::ranges::any_of(graph.reachable({&formula, 1}), [&](NodeId id) {
    return is_jump(graph[id].op) && !graph.is_fixed(id) &&
           (graph.depends(id, on_state) || reaches(id));
  });
}

bool ParameterDependence::has_plain_events(bool may_move) const {
  const Graph& graph = model_.graph;
  const auto is_plain_action = [&](const Action& action) {
    if (!model_.is_parameter(action.target) || !moved_[action.target]) return true;
    // Until the event, such a parameter would follow changes in its formula's inputs, but its
    // sensitivity would not.
    return std::ranges::none_of(graph.inputs(model_.quantity(action.target).value),
                                [&](Slot slot) { return model_.changed_by_events.contains(slot); });
  };
  return std::ranges::all_of(model_.events, [&](const Event& event) {
    const bool stays = std::ranges::none_of(
        event.timing(), [&](NodeId id) { return graph.depends(id, on_state) || reaches(id); });
    const bool has_one_edge = !event.triggered || (is_inequality(graph[event.moment].op) &&
                                                   !moves_a_jump(event.moment, is_stepwise));
    return (stays || (may_move && has_one_edge && !event.delay)) && !event.priority &&
           std::ranges::all_of(event.actions, is_plain_action);
  });
}

bool ParameterDependence::is_exact(const Solver& solver) const {
  if (!moves_states_) return true;
  if (is_knot_ || model_.states.size() > most_followed || model_.has_varying_delay() ||
      solver.phi == "auto" || solver.corrections.value_or(1) > 1 || solver.correction_tol)
    return false;
  const Scheme& scheme = choose_scheme(solver);
  const bool adaptive = is_adaptive(scheme, solver);
  bool has_past = !model_.lags.empty();
  for (const Flow& flow : model_.flows) {
    if (!flow.delay) continue;
    has_past = true;
    if (reaches(*flow.delay) || model_.constant_history || takes(scheme, "theta")) return false;
  }
  for (const Lag& lag : model_.lags) {
    const std::optional<Slot> mirrored = model_.states[lag.state].mirrors;
    if (reaches(lag.delay) || (mirrored && moved_[*mirrored])) return false;
  }
  const bool jumps_may_move = adaptive && !has_past;
  const auto is_followed = [&](NodeId rate) {
    return !moves_a_jump(rate, is_stepwise) &&
           (jumps_may_move || !moves_a_jump(rate, [](Op op) { return is_truth(op); }));
  };
  return has_plain_events(jumps_may_move) && !jumps_with_state(model_, rates_) &&
         std::ranges::all_of(rates_, is_followed) &&
         !(adaptive && is_positive(scheme, solver) && has_drain(model_));
}

}  // namespace epistep
