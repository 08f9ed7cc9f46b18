#include "compile/plan.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "dynamics/infection.hpp"
#include "graph/memo.hpp"
#include "model/switching.hpp"
#include "stats/lane_stream.hpp"

namespace epistep {
namespace {

/// The values in the slots of `order`, each from its given or else its formula.
Vector settle(Plan& plan, const std::vector<Slot>& order) {
  Definition& model = plan.model;
  std::unordered_map<Slot, Expr> settled{{time_slot, model.input(time_slot)}};
  Memo<NodeId> built(model.graph);
  const auto read = [&](Slot slot) { return settled.at(slot).id; };
  Vector values;
  for (const Slot slot : order) {
    const Expr formula =
        model.expr(rebuild_on(model.graph, built, model.quantity(slot).value, read));
    const Expr given = model.input(plan.slots.givens + slot);
    values.push_back(settled[slot] = select(equal(given, given), given, formula));
  }
  return values;
}

Vector total_formulas(Plan& plan) {
  Vector formulas;
  const Vector keeps = keep_totals(plan.model, plan.populations);
  for (std::size_t p = 0; p < keeps.size(); ++p)
    formulas.insert(formulas.end(), {keeps[p], plan.populations[p].total(plan.model)});
  return formulas;
}

}  // namespace

std::vector<NodeId> flow_formulas(const Definition& model) {
  std::vector<NodeId> formulas;
  for (const Flow& flow : model.flows)
    formulas.insert(formulas.end(), {flow.rate, flow.survival, flow.delay.value_or(flow.rate)});
  for (const Lag& lag : model.lags) formulas.push_back(lag.delay);
  return formulas;
}

Plan::Plan(Definition definition, Request asked, StepTraits of_steps)
    : model(std::move(definition)),
      request(std::move(asked)),
      traits(of_steps),
      scheme(choose_scheme(request.solver)),
      positive(is_positive(scheme, request.solver)) {
  for (const std::string& text : request.columns) columns.push_back(read_column(model, text));
  for (const std::string& text : request.measures) measures.push_back(read_measure(model, text));
  for (std::size_t m = 0; m < measures.size(); ++m) {
    if (measures[m].kind == Measure::Kind::At) timed_measures.push_back(m);
  }
  add_tangents();
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    if (model.is_incidence(i)) incidences.push_back(i);
  }
  populations = find_populations(model);
  if (!traits.has_counts) list_past();
  lay_out();
  write_rates();
  write_events();
  write_switches();
  has_left_limits = std::ranges::any_of(columns, &Output::is_left_limit);
  has_triggers = std::ranges::any_of(model.events, &Event::triggered);
  has_stops = !model.events.empty() || switches.size() > 0 || !model.series.empty();
}

void Plan::add_tangents() {
  tangents = Tangents(model, request.unknowns, request.given, traits.is_smooth_in_jump_times);
  Vector formulas;
  for (const Output& column : columns) formulas.push_back(model.expr(column.formula));
  for (const Tangents::Direction& direction : tangents.directions()) {
    for (std::size_t c = 0; const Expr formula : tangents.of(model, direction, formulas)) {
      Output tangent = output(model, formula);
      tangent.is_left_limit = columns[c++].is_left_limit;
      if (tangent.is_left_limit) tangent.state.reset();
      columns.push_back(std::move(tangent));
    }
  }
}

void Plan::list_past() {
  std::unordered_map<std::size_t, std::size_t> places;
  const auto series = [&](std::size_t state) {
    const auto [place, is_new] = places.try_emplace(state, remembered.size());
    if (is_new) remembered.push_back(state);
    return place->second;
  };
  std::vector<NodeId> lengths;
  std::vector<NodeId> dynamics = flow_formulas(model);
  std::vector<NodeId> residuals;
  for (const SchemeEquation& equation : model.scheme) residuals.push_back(equation.residual);
  for (const Slot slot : model.graph.inputs(residuals)) {
    if (&scheme == &schemes::own && Definition::is_lag(slot))
      dynamics.push_back(model.input(slot & ~Definition::next_bit).id);
  }
  if (traits.has_outputs_in_kernel) {
    for (const Measure& measure : measures) dynamics.push_back(measure.formula);
    for (const Event& event : model.events) dynamics.push_back(event.moment);
  }
  for (const Lag& lag : model.lags) {
    lag_series.push_back(series(lag.state));
    lengths.push_back(lag.delay);
  }
  for (const Slot slot : model.graph.inputs(dynamics)) {
    if (!Definition::is_lag(slot)) continue;
    const std::size_t k = slot - Definition::first_lag_slot;
    past.push_back({slot, lag_series[k], {}, k});
  }
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    const auto delay = model.flows[f].delay;
    if (!delay) continue;
    past.push_back({static_cast<Slot>(Network::first_arrival_slot + f),
                    series(tangents.departures(f)), f, lengths.size()});
    lengths.push_back(*delay);
  }
  for (NodeId& length : lengths) {
    varying_delays.emplace_back();
    if (!model.varies(length)) continue;
    varying_delays.back().emplace(model.graph, std::exchange(length, model.graph.constant(0)));
    has_varying_delay = true;
  }
  delays = Tape(model.graph, lengths);
  own_past = past.size();
  for (const Tangents::Direction& direction : tangents.directions()) {
    for (std::size_t k = 0; k < own_past && direction.moves_states; ++k) {
      PastInput input = past[k];
      input.series = series(direction.first_state + remembered[input.series]);
      input.is_tangent = true;
      past.push_back(input);
    }
  }
}

void Plan::lay_out() {
  slots.end = model.slot_count();
  slots.extremes = slots.take(2 * measures.size());
  for (Slot* slot : {&slots.h, &slots.earliest, &slots.latest, &slots.invalid_start})
    *slot = slots.take();
  slots.givens = slots.take(model.slot_count());
  slots.keeps_totals = slots.take(populations.size());
  slots.kept_totals = slots.take(populations.size());
  slots.histories = slots.take(Layout::history_width * past.size());
  slots.triggers = slots.take(model.events.size());
  slots.stream = slots.take(traits.has_counts ? LaneStream::slots : 0);
  slots.lags = slots.take(traits.has_counts ? model.lags.size() : 0);
}

void Plan::write_rates() {
  Vector formulas;
  const std::vector<RateForm> forms = rate_forms(model);
  for (std::size_t f = 0; f < forms.size(); ++f) {
    const Flow& flow = model.flows[f];
    formulas.insert(formulas.end(),
                    {model.expr(flow.rate), forms[f].per_capita.value_or(forms[f].rate),
                     model.expr(flow.survival)});
  }
  rates = Tape(model.graph, formulas);

  std::vector<bool> may_empty(model.states.size());
  for (std::size_t f = 0; f < forms.size(); ++f) {
    if (model.flows[f].from != outside && !forms[f].per_capita)
      may_empty[model.flows[f].from] = true;
  }
  for (const Event& event : model.events) {
    for (const Action& action : event.actions) {
      const Slot slot = action.source.value_or(action.target);
      if (model.is_state(slot)) may_empty[model.state_index(slot)] = true;
    }
  }
  for (std::size_t i = 0; i < may_empty.size(); ++i) {
    if (!may_empty[i] && model.states[i].is_compartment() && positive && !traits.has_counts)
      may_underflow.push_back(i);
  }
}

const std::vector<std::size_t>& Plan::infected() const {
  std::call_once(has_infected_, [&] { infected_ = find_infection(model).compartments; });
  return infected_;
}

void Plan::write_events() {
  const auto is_follower = [&](const Node& node) {
    if (node.op != Op::Input) return false;
    const Slot slot = model.present(node.slot());
    if (model.is_state(slot)) return model.states[model.state_index(slot)].mirrors.has_value();
    return model.is_parameter(slot) && !model.graph.value(model.quantity(slot).value);
  };
  for (const Event& event : model.events) {
    std::vector<NodeId> moment = event.timing();
    if (event.triggered) moment.resize(1);
    EventTapes& tapes = events.emplace_back(EventTapes{
        Tape(model.graph, moment), Tape(model.graph, event.delay.value_or(model.graph.constant(0))),
        Tape(model.graph, event.priority.value_or(model.graph.constant(-HUGE_VAL)))});
    for (const std::span<const Action> actions : action_groups(event)) {
      std::vector<NodeId> formulas;
      for (const Action& action : actions) formulas.push_back(action.value);
      Tape values(model.graph, formulas);
      const bool reads_followers = std::ranges::any_of(values.nodes(), is_follower);
      tapes.groups.push_back({actions, std::move(values), reads_followers});
    }
  }
  if (model.events.empty() && !request.exposes_state) return;
  std::vector<Slot> order = model.initial_order;
  std::erase_if(order, [&](Slot slot) { return !model.is_parameter(slot); });
  parameters = Tape(model.graph, settle(*this, order));
  totals = Tape(model.graph, total_formulas(*this));
}

void Plan::write_switches() {
  std::vector<NodeId> roots = flow_formulas(model);
  // A stop would change the bounds of thinning, and so part a scenario from its baseline before its
  // event acts. Such a run finds its triggers between the jumps instead.
  is_thinned =
      &scheme == &schemes::gillespie &&
      (std::ranges::any_of(model.flows, [&](const Flow& flow) { return model.is_signed(flow); }) ||
       std::ranges::any_of(roots, [&](NodeId id) { return model.graph.depends(id, on_time); }));
  for (const Event& event : model.events) {
    if (event.triggered && !is_thinned) roots.push_back(event.moment);
  }
  if (!traits.has_outputs_in_kernel) {
    for (const Measure& measure : measures) roots.push_back(measure.formula);
  }
  const Vector functions = time_switches(model, roots, traits.lands_on_pulses);
  switches = Tape(model.graph, functions);
  switch_parameters = model.graph.inputs(ids(functions));
  std::erase(switch_parameters, time_slot);
}

std::vector<Assignment> Plan::start_assignments(bool with_totals, bool with_extremes) {
  const Vector values = settle(*this, model.initial_order);
  Vector initial(model.slot_count(), model.number(0));
  initial[time_slot] = model.input(time_slot);
  Vector magnitudes{model.number(0)};
  Vector sizes = magnitudes;
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Slot slot = model.initial_order[k];
    initial[slot] = values[k];
    magnitudes.push_back(magnitude(values[k]));
    if (model.is_compartment(slot)) sizes.push_back(values[k]);
  }
  Vector faults{equal(reduce(Op::Max, magnitudes) < HUGE_VAL, 0), reduce(Op::Min, sizes) < 0};
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    if (const auto parameter = model.states[i].mirrors)
      initial[model.state_slot(i)] = initial[*parameter];
  }
  const auto at_start = [&](Expr input) { return initial[input.node().slot()]; };
  for (const Requirement& each : model.requirements)
    faults.push_back(equal(substitute(model.expr(each.condition), at_start), 0));
  std::vector<Assignment> assignments{{slots.invalid_start, reduce(Op::Or, faults)}};
  for (Slot slot = 1; slot < initial.size(); ++slot) assignments.push_back({slot, initial[slot]});
  for (Slot m = 0; m < measures.size() && with_extremes; ++m) {
    const Expr value = substitute(model.expr(measures[m].formula), at_start);
    assignments.push_back({slots.extremes + 2 * m, measures[m].sign * value});
    assignments.push_back({slots.extremes + 2 * m + 1, initial[time_slot]});
  }
  const Vector kept = Tape(model.graph, total_formulas(*this)).substitute(model.graph, at_start);
  for (Slot p = 0; p < kept.size() / 2 && with_totals; ++p) {
    assignments.push_back({slots.keeps_totals + p, kept[std::size_t{2} * p]});
    assignments.push_back({slots.kept_totals + p, kept[std::size_t{2} * p + 1]});
  }
  return assignments;
}

}  // namespace epistep
