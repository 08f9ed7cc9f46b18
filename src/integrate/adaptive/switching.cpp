#include "integrate/adaptive/switching.hpp"

#include <algorithm>

namespace epistep {

SwitchTapes::SwitchTapes(const Network& weighted, const SwitchedNetwork& switched,
                         const SlidingSystem& sliding, const Vector& weights) {
  Graph& graph = weighted.model().graph;
  derivative = Tape(graph, weighted.derivative());
  if (weights.empty()) return;
  report = Tape(graph, sliding.report(graph, switched, weights));
  Vector rates;
  for (const Switch& each : switched.switches) {
    if (each.kind != Switch::Kind::Drain) continue;
    for (const std::size_t r : weighted.leaving(*each.state)) {
      if (weighted.routes()[r].drains()) rates.push_back(weighted.routes()[r].rate);
    }
  }
  drains = Tape(graph, rates);
}

Switching::Switching(const Network& plain, Slot first_slot)
    : network(plain, first_slot),
      sliding(plain, network),
      place_in_drained(plain.model().states.size()) {
  Graph& graph = plain.model().graph;
  for (const Switch& each : network.switches) {
    if (each.kind != Switch::Kind::Drain) continue;
    place_in_drained[*each.state] = drained.size();
    Drained& own =
        drained.emplace_back(Drained{.state = *each.state, .first_outlet = outlets.size()});
    for (const std::size_t r : plain.leaving(own.state)) {
      if (plain.routes()[r].drains())
        outlets.push_back({plain.routes()[r].to, plain.routes()[r].counters});
    }
    own.outlets = outlets.size() - own.first_outlet;
  }
  for (const Switch::Kind kind :
       {Switch::Kind::Drain, Switch::Kind::Share, Switch::Kind::Threshold}) {
    for (std::size_t k = 0; k < size(); ++k) {
      const Switch& each = network.switches[k];
      if (each.kind != kind || !each.state || !place_in_drained[*each.state]) continue;
      Drained& own = drained[*place_in_drained[*each.state]];
      own.switches.push_back(k);
      own.is_singular |= kind == Switch::Kind::Share;
    }
  }
  std::vector<NodeId> formulas;
  for (const auto& [k, demand] : network.root_demands) {
    formulas.push_back(demand);
    Drained& own = drained[*place_in_drained[*network.switches[k].state]];
    own.is_singular = own.has_root = true;
  }
  root_demands = Tape(graph, formulas);
  formulas.clear();
  for (const Switch& each : network.switches) {
    const bool has_level = each.kind >= Switch::Kind::Threshold;
    for (const NodeId formula : {each.level, each.size})
      formulas.push_back(has_level ? formula : graph.constant(0));
  }
  const Vector at_slots = Tape(graph, formulas).substitute(graph, [&](Expr input) {
    if (!input.depends(on_weights)) return input;
    const Slot slot =
        network.switches[input.node().slot() - SwitchedNetwork::first_unknown].weight_slot;
    return Expr{&graph, graph.input(slot, on_parameters)};
  });
  levels = Tape(graph, at_slots);
}

void evaluate_at(const RunState& run, const Tape& tape, double t, const DenseOutput* step,
                 std::vector<double>& results) {
  const Plan& plan = run.plan;
  // The end of a step may lie on a jump in the past, and belongs to the side before it.
  const double inner =
      step == nullptr
          ? t
          : std::max(step->from, std::min(t, step->to - 10 * run.task.margin(step->to)));
  const auto read = [&](Slot slot) {
    if (!Definition::is_lag(slot)) return run.read(slot, t, step);
    const bool is_slope = (slot & Network::slope_bit) != 0;
    slot &= ~Network::slope_bit;
    if (slot < Network::first_arrival_slot)
      return is_slope ? run.lag_slope(slot, inner, step) : run.read(slot, inner, step);
    const auto own = std::span(plan.past).first(plan.own_past);
    const std::size_t input =
        std::ranges::lower_bound(own, slot, {}, &PastInput::formula_slot) - own.begin();
    return is_slope || (!plan.varying_delays[own[input].delay] &&
                        run.history.delay(own[input].delay) == 0)
               ? 0
               : run.history.arrival_rate(input, inner);
  };
  thread_local std::vector<double> values;
  tape.evaluate(values, read);
  results.resize(tape.size());
  for (std::size_t k = 0; k < results.size(); ++k) results[k] = values[tape.outputs()[k]];
}

}  // namespace epistep
