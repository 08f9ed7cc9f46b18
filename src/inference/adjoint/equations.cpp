#include "inference/adjoint/equations.hpp"

#include <algorithm>

#include "model/internals.hpp"
#include "model/rate_form.hpp"
#include "model/switching.hpp"

namespace epistep {
namespace {

constexpr const char* moving_delay = "a fixed delay is unknown, or changes";
constexpr const char* moving_event = "the time of an event is unknown, or is set by another event";

}  // namespace

AdjointEquations::AdjointEquations(const Likelihood& likelihood)
    : model(likelihood.observed.definition()),
      values(slots.take(likelihood.value_names().size(), on_parameters)),
      start(model, slots.graph, likelihood.expected_values().given, likelihood.unknowns.slots,
            values, likelihood.predictor.predicted.times.front()),
      known(model.initial_values(likelihood.expected_values().given)),
      t(slots.take(on_time)),
      built_(model.graph),
      jumps_(slots.graph) {
  const Predicted& predicted = likelihood.predictor.predicted;
  std::vector<Output> outputs;
  std::vector<NodeId> formulas;
  for (const std::string& text : predicted.columns)
    formulas.push_back(outputs.emplace_back(read_column(model, text)).formula);
  choose_carried(formulas);
  translate_parameters(likelihood);
  add_flows();
  for (const Event& event : model.events)
    add_event(event, predicted.times.front(), predicted.times.back());
  for (const Output& output : outputs) columns.push_back(column(output));
  // A kink at an unknown time gets no step of its own, which costs only some accuracy.
  Vector of_time = time_switches(model, roots_, true);
  std::erase_if(of_time, [&](Expr each) { return translated(each.id).depends(on_unknowns); });
  switches = Tape(model.graph, of_time);
}

void AdjointEquations::choose_carried(const std::vector<NodeId>& outputs) {
  std::vector<std::vector<std::size_t>> flows_of(model.states.size());
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    for (const std::size_t end : {model.flows[f].from, model.flows[f].to}) {
      if (end != outside) flows_of[end].push_back(f);
    }
  }
  std::vector<NodeId> pending = outputs;
  for (const Event& event : model.events) {
    for (const Action& action : event.actions) {
      pending.insert(pending.end(), {action.value, model.input(action.target).id,
                                     model.input(action.source.value_or(action.target)).id});
      if (model.is_parameter(action.target)) places_[action.target];
    }
  }
  is_needed_.resize(model.flows.size());
  while (!pending.empty()) {
    for (const Slot input : model.graph.inputs(std::exchange(pending, {}))) {
      const Slot slot = model.present(input);
      if (!model.is_state(slot)) continue;
      const State& state = model.states[model.state_index(slot)];
      if (state.mirrors || !places_.try_emplace(slot).second) continue;
      for (const auto& flows :
           {flows_of[model.state_index(slot)], state.counted_flows, state.counted_arrivals}) {
        for (const std::size_t f : flows) {
          const Flow& flow = model.flows[f];
          is_needed_[f] = true;
          pending.insert(pending.end(), {flow.rate, flow.survival});
          // A flow stops if its source is empty.
          if (flow.from != outside) pending.push_back(model.state(flow.from).id);
        }
      }
    }
  }
  carried = slots.take(places_.size(), on_state);
  for (auto& [slot, place] : places_) {
    place = initial.size();
    initial.push_back(start.of_slot(slot));
    if (model.is_compartment(slot)) compartments.push_back(place);
    if (model.is_state(slot) && model.is_incidence(model.state_index(slot)))
      incidences.push_back(place);
  }
}

void AdjointEquations::translate_parameters(const Likelihood& likelihood) {
  for (const TimeSeries& series : model.series) {
    Vector piece = slots.take(2, on_time);
    std::ranges::copy(slots.take(2, series.walk ? on_state : on_time), std::back_inserter(piece));
    for (Slot k = 0; k < TimeSeries::slots; ++k) changing_[series.first + k] = piece[k];
    if (series.is_stepwise) changing_[series.first + 1] = slots.number(0);
    pieces.push_back(std::move(piece));
  }
  std::map<Slot, double> settled = likelihood.expected_values().given;
  for (const Slot slot : likelihood.unknowns.slots) settled[slot];
  for (const Slot slot : model.initial_order) {
    if (!model.changed_by_events.contains(slot) || settled.contains(slot)) continue;
    const Expr formula = translated(model.quantity(slot).value);
    if (!places_.contains(slot)) {
      changing_[slot] = formula;
    } else if (formula.depends(on_state)) {
      throw NoAdjoint{"events set both a parameter and one that it is computed from"};
    }
  }
  for (Slot k = 0; k < model.lags.size(); ++k) {
    const Slot slot = model.state_slot(model.lags[k].state);
    if (places_.contains(slot) || model.states[model.lags[k].state].mirrors)
      changing_[Definition::first_lag_slot + k] =
          delayed(slots.hoisted(present(slot)), model.lags[k].delay, false);
  }
}

Expr AdjointEquations::present(Slot slot) {
  if (slot == time_slot) return t;
  if (model.is_state(slot)) slot = model.states[model.state_index(slot)].mirrors.value_or(slot);
  if (const auto place = places_.find(slot); place != places_.end()) return carried[place->second];
  const auto found = changing_.find(slot);
  if (found != changing_.end()) return found->second;
  if (!model.is_parameter(slot)) throw NoAdjoint{moving_delay};
  return start.of_slot(slot);
}

Expr AdjointEquations::translated(NodeId formula) {
  const auto read = [&](Slot slot) { return present(slot).id; };
  return {&slots.graph, rebuild_on(slots.graph, built_, formula, read)};
}

Expr AdjointEquations::without_jumps(NodeId formula) {
  const Expr result = translated(formula);
  const auto jumps = [](const Node& node, const Memo<bool>::Operands& x) {
    const bool is_step = is_truth(node.op) || node.op == Op::Floor || node.op == Op::Mod;
    const bool moves = (node.dependence & on_unknowns) != 0 && node.dependence != on_parameters;
    return (is_step && moves) || x[0] || x[1] || x[2];
  };
  if (jumps_.of(result.id, jumps))
    throw NoAdjoint{"a formula jumps with the state, or at a time that is unknown"};
  return result;
}

AdjointEquations::Column AdjointEquations::column(const Output& output) {
  const Expr formula = without_jumps(output.formula);
  const Tape tape(slots.graph, formula.id);
  const bool is_of_time = std::ranges::all_of(tape.nodes(), [&](const Node& node) {
    return node.op != Op::Input || node.dependence == on_parameters || node.slot() == slot_of(t);
  });
  if (is_of_time && tape.nodes().size() > 50) return {formula, output.is_left_limit, false};
  return {slots.hoisted(formula), output.is_left_limit, true};
}

double AdjointEquations::constant(NodeId formula, const char* reason) {
  const std::optional<double> value = slots.graph.value(translated(formula).id);
  if (!value || !std::isfinite(*value)) throw NoAdjoint{reason};
  return *value;
}

Expr AdjointEquations::delayed(Expr formula, NodeId delay, bool is_zero_before) {
  const double length = constant(delay, moving_delay);
  if (length < 0) throw NoAdjoint{"a delay is negative"};
  if (length == 0 || formula.is(0)) return formula;
  return past.emplace_back(Past{slots.take(on_state), formula, length, is_zero_before}).input;
}

void AdjointEquations::add_flows() {
  derivative.assign(carried.size(), slots.number(0));
  const auto gain = [&](std::size_t state, Expr rate) {
    const auto place = state == outside ? places_.end() : places_.find(model.state_slot(state));
    if (place != places_.end()) derivative[place->second] += rate;
  };
  const std::vector<RateForm> forms = rate_forms(model);
  Vector leaving(forms.size(), slots.number(0));
  Vector arriving = leaving;
  for (std::size_t f = 0; f < forms.size(); ++f) {
    if (!is_needed_[f]) continue;
    const Flow& flow = model.flows[f];
    roots_.insert(roots_.end(), {flow.rate, flow.survival});
    leaving[f] = arriving[f] = dynamic(forms[f].rate.id);
    for (const Expr check : forms[f].rate_checks) checks.push_back(dynamic(check.id));
    if (flow.delay) {
      const Expr survival = dynamic(flow.survival);
      arriving[f] = survival * delayed(leaving[f], *flow.delay, !model.constant_history);
      checks.insert(checks.end(), {survival, 1 - survival});
    }
    gain(flow.from, -leaving[f]);
    gain(flow.to, arriving[f]);
  }
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    for (const std::size_t f : model.states[i].counted_flows) gain(i, leaving[f]);
    for (const std::size_t f : model.states[i].counted_arrivals) gain(i, arriving[f]);
  }
  std::ranges::sort(checks, {}, &Expr::id);
  checks.erase(std::ranges::unique(checks, {}, &Expr::id).begin(), checks.end());
}

void AdjointEquations::add_event(const Event& event, double from, double until) {
  if (event.triggered) throw NoAdjoint{"an event has a trigger"};
  TimedEvent timed{{}, carried, {}};
  const double first = constant(event.moment, moving_event);
  const double period = event.period ? constant(*event.period, moving_event) : HUGE_VAL;
  const double margin = 1e-12 * std::max(std::abs(from), std::abs(until));
  const double last =
      std::min(until, event.last ? constant(*event.last, moving_event) : until) + margin;
  if (!(period > 0 && last - first < 1e6 * period)) throw NoAdjoint{"an event repeats too often"};
  for (double time = first, k = 1; time <= last; time = first + k++ * period) {
    if (time >= from - margin) timed.times.push_back(time);
  }
  const auto now = [&](Expr input) {
    const std::size_t place = slot_of(input) - slot_of(carried.front());
    return slot_of(input) >= slot_of(carried.front()) && place < carried.size() ? timed.next[place]
                                                                                : input;
  };
  for (const std::span<const Action> actions : action_groups(event)) {
    if (actions.front().is_early) throw NoAdjoint{"an event has an action with :="};
    Vector amounts;
    for (const Action& action : actions) amounts.push_back(dynamic(action.value));
    amounts = Tape(slots.graph, amounts).substitute(slots.graph, now);
    std::map<std::size_t, Expr> asked;
    for (std::size_t k = 0; k < actions.size(); ++k) {
      if (actions[k].source || model.is_compartment(actions[k].target))
        timed.checks.push_back(amounts[k]);
      if (actions[k].source)
        asked.try_emplace(places_.at(*actions[k].source), slots.number(0)).first->second +=
            amounts[k];
    }
    // Moves that ask more of a source than it holds share that.
    const Vector held = timed.next;
    for (const auto& [source, all] : asked) timed.next[source] -= lesser(all, held[source]);
    for (std::size_t k = 0; k < actions.size(); ++k) {
      Expr& target = timed.next[places_.at(actions[k].target)];
      if (!actions[k].source) {
        target = amounts[k];
        continue;
      }
      const std::size_t source = places_.at(*actions[k].source);
      const Expr all = asked.at(source);
      target += select(held[source] < all, ratio(amounts[k], all) * held[source], amounts[k]);
    }
  }
  events.push_back(std::move(timed));
}

}  // namespace epistep
