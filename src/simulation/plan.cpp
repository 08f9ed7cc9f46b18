#include "simulation/plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "graph/memo.hpp"
#include "model/internals.hpp"
#include "simulation/step_programs.hpp"
#include "simulation/switches.hpp"
#include "simulation/task.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// LLVM's time grows faster than the size of a program.
constexpr std::size_t largest_compiled = 20'000;

/// A shorter program has too few like operations.
constexpr std::size_t smallest_batched = 2000;

std::string cache_key(const Request& request) {
  const Solver& solver = request.solver;
  std::string key = fmt::format("{}\n{}\n{}\n{}\n", solver.method, solver.phi,
                                join(request.columns, "\r"), join(request.measures, "\r"));
  const auto add = [&](std::optional<double> value) {
    (key += value ? exact_text(*value) : "") += ' ';
  };
  for (const auto& value : {solver.tol, solver.atol, solver.damping, solver.correction_tol,
                            solver.theta, solver.theta_hat}) {
    add(value);
  }
  add(solver.corrections);
  add(solver.step.has_value());
  add(static_cast<int>(solver.engine));
  add(request.single);
  add(request.total_steps);
  add(request.is_narrow);
  add(request.has_inner_rows);
  for (const auto* slots : {&request.varied, &request.unknowns, &request.given}) {
    add(slots->size());
    for (const Slot slot : *slots) add(slot);
  }
  return key;
}

/// The values in the slots of `order`, each from its given or else its formula.
Vector settle(Plan& plan, const std::vector<Slot>& order) {
  Definition& model = plan.model;
  std::unordered_map<Slot, Expr> settled;
  Memo<NodeId> built(model.graph);
  const auto build = [&](const Node& node, const Memo<NodeId>::Operands& x) {
    if (node.op == Op::Constant) return model.graph.constant(node.value());
    return node.op == Op::Input ? settled.at(node.slot()).id
                                : model.graph.make(node.op, x[0], x[1], x[2]);
  };
  Vector values;
  for (const Slot slot : order) {
    const Expr formula = model.expr(built.of(model.quantity(slot).value, build));
    const Expr given = model.input(plan.slots.givens + slot);
    values.push_back(settled[slot] = select(equal(given, given), given, formula));
  }
  return values;
}

Vector total_formulas(Plan& plan) {
  Vector formulas;
  for (const Population& population : plan.network->populations()) {
    formulas.insert(formulas.end(),
                    {population.keeps_total(plan.model), population.total(plan.model)});
  }
  return formulas;
}

}  // namespace

std::shared_ptr<const Plan> Plan::of(const Model& model, const Request& request) {
  constexpr std::size_t most_plans = 16;
  Request rounded = request;
  rounded.total_steps = std::exp2(std::round(std::log2(std::max(request.total_steps, 1.0))));
  const std::string key = cache_key(rounded);
  const Model::Internals& internals = model.internals();
  const std::scoped_lock lock(internals.plans_mutex);
  if (const auto found = internals.plans.find(key); found != internals.plans.end()) {
    return found->second;
  }
  auto plan = std::make_shared<const Plan>(internals.definition, std::move(rounded));
  if (internals.plans.size() >= most_plans) internals.plans.clear();
  return internals.plans[key] = std::move(plan);
}

Plan::Plan(Definition definition, Request asked)
    : model(std::move(definition)),
      request(std::move(asked)),
      scheme(choose_scheme(request.solver)),
      adaptive(is_adaptive(scheme, request.solver)),
      positive(is_positive(scheme, request.solver)),
      tol(request.solver.tol.value_or(scheme.default_tol)) {
  if (request.solver.phi == "auto") for_auto_phi = model;
  for (const std::string& text : request.columns) columns.push_back(read_column(model, text));
  for (const std::string& text : request.measures) measures.push_back(read_measure(model, text));
  add_tangents();
  list_past();
  lay_out();
  network.emplace(model, adaptive ? std::nullopt : std::optional(step_length(*this)));
  list_states();
  write_tapes();
  is_plain = remembered.empty() && !has_triggers && !has_drains && thresholds.size() == 0;
  const auto is_state = [](const Output& output) { return output.state.has_value(); };
  const auto is_final = [](const Measure& measure) { return measure.kind == Measure::Kind::Final; };
  const auto is_simple = [&](const Measure& measure) { return measure.state || is_final(measure); };
  // Beyond 40 states an unrolled step is too long to compile. Many runs side by side still gain.
  is_large = adaptive && scheme.is_explicit && model.states.size() == tangents.own_states() &&
             model.states.size() > (request.single ? 40 : 200);
  // Dense output takes a third of a large model's step, so it is left out if nothing would read it.
  is_dense =
      !is_large || !is_plain || request.has_inner_rows || !std::ranges::all_of(measures, is_final);
  cruises = adaptive && is_plain && !is_large && !request.single &&
            std::ranges::all_of(columns, is_state) && std::ranges::all_of(measures, is_simple);
  has_stops = !model.events.empty() || switches.size() > 0 || !model.series.empty();
  lockstep = !adaptive && !has_stops && remembered.empty();

  StepPrograms programs = adaptive ? adaptive_programs(*this, Mode::Main) : fixed_programs(*this);
  slots.end = programs.slots_end;
  phi = std::move(programs.phi);
  if (programs.check) check = interpret(*programs.check);
  choose_engine(is_large ? std::numeric_limits<std::size_t>::max() : programs.step.cost());
  const auto reads_totals = [&](const Program::Operation& operation) {
    const Node& node = operation.node;
    return node.op == Op::Input && node.slot() >= slots.keeps_totals &&
           node.slot() < slots.histories;
  };
  write_start(!lockstep || !programs.passes.empty() ||
              std::ranges::any_of(programs.step.operations, reads_totals));
  steppers_[0] = compile_step(*this, scheme, std::move(programs));
}

void Plan::add_tangents() {
  tangents = Tangents(model, request.unknowns, request.given, adaptive);
  Vector formulas;
  for (const Output& column : columns) formulas.push_back(model.expr(column.formula));
  for (const Tangents::Direction& direction : tangents.directions()) {
    for (const Expr formula : tangents.of(model, direction, formulas))
      columns.push_back(output(model, formula));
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
  std::vector<NodeId> dynamics;
  for (const Flow& flow : model.flows) dynamics.insert(dynamics.end(), {flow.rate, flow.survival});
  if (!adaptive) {
    // Fixed steps look at these within the kernel.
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
  Slot next = model.slot_count();
  const auto take = [&](std::size_t count) { return std::exchange(next, next + count); };
  const std::size_t n = model.states.size();
  for (Slot* slot : {&slots.count, &slots.witness, &slots.lowest, &slots.drift}) *slot = take(1);
  slots.extremes = take(2 * measures.size());
  slots.saved = take(adaptive ? 0 : next - model.state_slot(0));
  for (Slot* slot : {&slots.origin, &slots.h, &slots.auto_rate, &slots.earliest, &slots.latest,
                     &slots.watch_sign, &slots.watch_total, &slots.alarm, &slots.lenient,
                     &slots.error, &slots.stiffness, &slots.lowest_inner}) {
    *slot = take(1);
  }
  for (Slot* slot : {&slots.ideal, &slots.proposal, &slots.mode, &slots.wanted, &slots.attempt_end,
                     &slots.last_ideal, &slots.after_rejection, &slots.stop, &slots.time_unit,
                     &slots.fuel, &slots.handled, &slots.cruised, &slots.retried}) {
    *slot = take(1);
  }
  slots.row_curves = take(adaptive && !request.single ? 3 + 9 * columns.size() : 0);
  slots.givens = take(model.slot_count());
  const std::size_t populations = find_populations(model).size();
  slots.keeps_totals = take(populations);
  slots.kept_totals = take(populations);
  slots.histories = take(Layout::history_width * past.size());
  slots.triggers = take(model.events.size());

  slots.nexts = take(adaptive ? n : 0);
  slots.inners = take(scheme.history_degree > 0 ? 6 * n : 0);
  slots.end = next;
}

void Plan::list_states() {
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    if (model.is_incidence(i)) incidences.push_back(i);
  }
  drainable.resize(model.states.size());
  for (const Route& route : network->routes()) {
    if (route.drains()) drainable[route.from] = has_drains = true;
  }
  has_triggers = std::ranges::any_of(model.events, &Event::triggered);
}

void Plan::write_tapes() {
  Vector formulas;
  std::vector<NodeId> dynamics;
  const std::vector<RateForm> forms = rate_forms(model);
  for (std::size_t f = 0; f < forms.size(); ++f) {
    const Flow& flow = model.flows[f];
    formulas.insert(formulas.end(),
                    {model.expr(flow.rate), forms[f].per_capita.value_or(forms[f].rate),
                     model.expr(flow.survival)});
    dynamics.insert(dynamics.end(), {flow.rate, flow.survival});
  }
  rates = Tape(model.graph, formulas);
  has_state_switch = jumps_with_state(model, dynamics);
  if (adaptive && positive) {
    thresholds = Tape(model.graph, state_switches(model, dynamics));
    const Network::Limited limited = network->limited();
    derivative = Tape(model.graph, limited.derivative);
    const Vector& falls_short = limited.falls_short;
    for (std::size_t i = 0; i < falls_short.size(); ++i) {
      // Arrivals are not known along a step, and error control sees to them.
      if (falls_short[i].is_fixed() ||
          model.graph.inputs(falls_short[i].id).back() >= Network::first_arrival_slot)
        continue;
      refills.emplace_back(i, Tape(model.graph, falls_short[i].id));
    }
  }
  const auto is_follower = [&](const Node& node) {
    if (node.op != Op::Input) return false;
    const Slot slot = model.present(node.slot());
    if (model.is_state(slot)) return model.states[model.state_index(slot)].mirrors.has_value();
    return model.is_parameter(slot) && !model.graph.value(model.quantity(slot).value);
  };
  for (const Event& event : model.events) {
    std::vector<NodeId> moment{event.moment};
    if (event.period) moment.push_back(*event.period);
    if (event.triggered) dynamics.push_back(event.moment);
    EventTapes& tapes = events.emplace_back(EventTapes{Tape(model.graph, moment), {}});
    for (const Action& action : event.actions) {
      const Tape& tape = tapes.actions.emplace_back(model.graph, action.value);
      tapes.reads_followers.push_back(std::ranges::any_of(tape.nodes(), is_follower));
    }
  }
  if (adaptive) {
    for (const Measure& measure : measures) dynamics.push_back(measure.formula);
    if (!positive) derivative = Tape(model.graph, network->net(network->rates()));
  }
  const Vector indicators = time_switches(model, dynamics, adaptive && positive);
  switches = Tape(model.graph, indicators);
  switch_parameters = model.graph.inputs(ids(indicators));
  std::erase(switch_parameters, time_slot);
  if (model.events.empty()) return;
  std::vector<Slot> order = model.initial_order;
  std::erase_if(order, [&](Slot slot) { return !model.is_parameter(slot); });
  parameters = Tape(model.graph, settle(*this, order));
  totals = Tape(model.graph, total_formulas(*this));
}

void Plan::write_start(bool with_totals) {
  const Vector values = settle(*this, model.initial_order);
  Vector initial(model.slot_count(), model.number(0));
  initial[time_slot] = model.input(time_slot);
  Vector faults{model.number(0)};
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Slot slot = model.initial_order[k];
    initial[slot] = values[k];
    faults.push_back(equal(magnitude(values[k]) < never_again, 0));
    if (model.is_compartment(slot)) faults.push_back(values[k] < 0);
  }
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    if (const auto parameter = model.states[i].mirrors)
      initial[model.state_slot(i)] = initial[*parameter];
  }
  std::vector<Assignment> assignments{{slots.alarm, reduce(Op::Or, faults)}};
  for (Slot slot = 1; slot < initial.size(); ++slot) assignments.push_back({slot, initial[slot]});
  const auto at_start = [&](Expr input) { return initial[input.node().slot()]; };
  for (Slot m = 0; m < measures.size() && lockstep; ++m) {
    const Expr value = substitute(model.expr(measures[m].formula), at_start);
    assignments.push_back({slots.extremes + 2 * m, measures[m].sign * value});
    assignments.push_back({slots.extremes + 2 * m + 1, initial[time_slot]});
  }
  const Vector kept = Tape(model.graph, total_formulas(*this)).substitute(model.graph, at_start);
  for (Slot p = 0; p < kept.size() / 2 && with_totals; ++p) {
    assignments.push_back({slots.keeps_totals + p, kept[std::size_t{2} * p]});
    assignments.push_back({slots.kept_totals + p, kept[std::size_t{2} * p + 1]});
  }
  start = interpret(Program(assignments));
}

void Plan::choose_engine(std::size_t cost) {
  const auto operations = static_cast<double>(cost);
  // Measured, in seconds: what compiling saves on an operation, and what it costs.
  const double saved = request.total_steps * operations * (request.single ? 1.5e-9 : 0.08e-9);
  const double spent = 0.01 + 1e-4 * operations;
  const Engine engine = request.solver.engine;
  jit = engine == Engine::Jit || (engine == Engine::Auto && has_jit() && saved > spent);
  if (jit && cost > largest_compiled) {
    jit = false;
    if (engine == Engine::Jit)
      warnings.emplace_back("the model is too large to compile; interpreting it");
  }
  if (request.single || is_large) return;
  // An interpreter's rows should stay in the cache. Lanes that step apart wait for the slowest.
  const std::size_t n = model.states.size();
  lanes = request.is_narrow ? jit_block
          : jit             ? (lockstep   ? 16
                               : adaptive ? 2
                                          : 4) *
                      jit_block
          : n > 200             ? 8
          : n > 20 || !lockstep ? 32
                                : 128;
}

std::unique_ptr<Kernel> Plan::kernel(const Program& program) const {
  if (jit && program.cost() <= largest_compiled) return compile(program, lanes);
  return lanes == 1 && program.cost() >= smallest_batched ? interpret_in_batches(program)
                                                          : interpret(program);
}

const Stepper* Plan::stepper(Mode mode) const {
  const auto index = static_cast<std::size_t>(mode);
  if (mode == Mode::Main) return steppers_[index].get();
  std::call_once(built_[index], [&] {
    const std::scoped_lock lock(building_);
    const FlushSubnormals exact_constants(false);

    try {
      steppers_[index] = compile_step(*this, scheme_of(mode), adaptive_programs(*this, mode));
    } catch (const ComputationError&) {
      if (mode == Mode::Rescue) throw;
    }
  });
  return steppers_[index].get();
}

}  // namespace epistep
