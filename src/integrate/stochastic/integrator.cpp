#include "integrate/stochastic/integrator.hpp"

#include <algorithm>
#include <map>

#include "engine/lanes.hpp"

namespace epistep {

StochasticSlots::StochasticSlots(const Plan& plan, const JumpProcess& process)
    : SlotAllocator{plan.slots.end} {
  for (Slot* slot :
       {&run, &anchor, &steps, &hazard, &total, &most_total, &horizon, &next_time, &taken,
        &is_valid, &origin, &index, &step, &stop, &margin, &coarseness, &due, &missed})
    *slot = take();
  conditions = take(plan.events.size());
  seen = take(plan.events.size());
  departed = take(process.has_delayed_flow ? process.reactions.size() : 0);
  curve = take(process.variables.empty() ? 0 : 3 * plan.model.states.size());
  bounds = end;
}

void take_draw(const Stage::Draw& draw, const Frame& frame, Slot stream, const DrawTable* table,
               std::uint64_t number) {
  const InstructionSet& set = instruction_set();
  double* const a = frame.row(draw.a);
  const RandomDraws draws{draw.kind, frame.row(draw.result), a, frame.row(draw.b),
                          frame.row(stream)};
  if (table == nullptr || !table->draw(draws, frame.lanes(), number))
    set.draw(draws, frame.lanes());
  const Instruction take{Op::Subtract, a, a, draws.result, a};
  if (draw.takes) set.run_lanes(&take, &take + 1, 1, frame.lanes());
}

StochasticIntegrator::StochasticIntegrator(const Definition& model, const Request& request)
    : Integrator(model, request,
                 {.has_outputs_in_kernel = request.solver.method == "binomial",
                  .may_outlast_delays = true,
                  .lands_on_pulses = false,
                  .is_smooth_in_jump_times = false,
                  .has_counts = true}),
      is_binomial(&plan.scheme == &schemes::binomial),
      process(plan.model),
      slots(plan, process),
      rates(plan.model.graph, process.rates()),

      rates_use_time(
          std::ranges::any_of(process.rates(), [](Expr each) { return each.depends(on_time); })) {
  write_delays();
  const std::vector<Stage> round = is_binomial ? binomial_step(*this) : direct_method(*this);
  round.empty() ? watch_formulas() : compile(round);
  slot_count = slots.end;
  start = interpret(Program(plan.start_assignments(false, false)));
}

void StochasticIntegrator::write_delays() {
  const Definition& model = plan.model;
  delays.resize(process.has_delayed_flow ? process.reactions.size() : 0);
  for (std::size_t r = 0; r < delays.size(); ++r) {
    const Flow& flow = model.flows[process.reactions[r].flow];
    if (flow.delay) delays[r] = Tape(model.graph, std::array{*flow.delay, flow.survival});
  }
  std::vector<NodeId> lengths;
  lags_of.resize(model.lags.empty() ? 0 : model.states.size());
  for (const auto& [state, delay] : model.lags) {
    lags_of[state].push_back(lengths.size());
    lengths.push_back(delay);
  }
  lag_delays = Tape(model.graph, lengths);
}

void StochasticIntegrator::compile(const std::vector<Stage>& round) {
  std::vector<Program> programs;
  std::size_t cost = 0;
  for (const Stage& stage : round) cost += programs.emplace_back(stage.assignments).cost();

  // The request counts some hundred steps to a run, and each person has a few events.
  Request scaled = plan.request;
  const std::vector<double> values = plan.model.initial_values();
  double people = 0;
  for (Slot slot = 0; slot < values.size(); ++slot)
    people += plan.model.is_compartment(slot) ? values[slot] : 0;
  if (!is_binomial) scaled.total_steps *= std::max(1.0, people / 100);
  const std::size_t cached = lanes_in_cache(plan.model.states.size());
  // Jumps are fastest with as many vectors side by side as the registers hold.
  const bool has_few_registers = !is_binomial && instruction_set().vector_width < widest_vector;
  const std::size_t side_by_side = std::min(cached, (has_few_registers ? 1 : 4) * jit_block);
  // Even a single run takes a vector, as the samplers need one.
  scaled.is_narrow = std::exchange(scaled.single, false);
  if (scaled.is_narrow) scaled.total_steps *= 2 * jit_block;
  backend = Backend(scaled, cost, {side_by_side, std::min<std::size_t>(cached, 64)});
  kernel_lanes = backend.lanes;
  for (std::size_t k = 0; k < round.size(); ++k) {
    programs[k].has_one_round = is_binomial;
    const bool is_main = k < 2 || k + 1 == round.size();
    stages.emplace_back(is_main ? backend.kernel(programs[k]) : interpret(programs[k]),
                        round[k].draws);
  }
  // Runs end at different times, so many wait for each lane of the kernel. An odd number of cache
  // lines in a row keeps the slots of one run from evicting each other.
  const std::size_t waiting =
      is_binomial || cached < 128 ? kernel_lanes : (plan.columns.empty() ? 1024 : 256) + jit_block;
  backend.lanes = plan.request.single ? 1 : waiting;
}

void StochasticIntegrator::watch_formulas() {
  std::vector<NodeId> formulas = ids(process.rates());
  const NodeId nothing = plan.model.graph.constant(0);
  for (const Event& event : plan.model.events)
    formulas.push_back(event.triggered ? event.moment : nothing);
  for (const Measure& measure : plan.measures)
    formulas.push_back(measure.is_extreme() ? measure.formula : nothing);
  std::ranges::copy(ids(process.derivatives), std::back_inserter(formulas));
  watched.emplace(Tape(plan.model.graph, formulas));
  backend = Backend::across_states({});
  if (!plan.request.single) backend.lanes = jit_block;
}

RoundBuilder::RoundBuilder(StochasticIntegrator& integrator)
    : plan(integrator.plan),
      model(plan.model),
      slots(integrator.slots),
      process(integrator.process) {}

Vector RoundBuilder::at(const Vector& formulas, Expr time) const {
  const Expr clock = greater(lesser(time, input(plan.slots.latest)), input(plan.slots.earliest));
  return Tape(model.graph, formulas).substitute(model.graph, [&](Expr each) {
    const Slot slot = each.node().slot();
    if (Definition::is_lag(slot)) return input(plan.slots.lags + slot - Definition::first_lag_slot);
    return slot == time_slot ? clock : each;
  });
}

Expr RoundBuilder::observe(std::vector<Assignment>& assignments) const {
  const Expr now = input(slots.anchor);
  for (Slot m = 0; m < plan.measures.size(); ++m) {
    const Measure& measure = plan.measures[m];
    if (!measure.is_extreme()) continue;
    const Slot slot = plan.slots.extremes + 2 * m;
    const Expr value = measure.sign * at({model.expr(measure.formula)}, now).front();
    assignments.push_back({slot, make(measure.state ? Op::Greater : Op::Max, value, input(slot))});
    if (measure.kind != Measure::Kind::Value)
      assignments.push_back({slot + 1, select(input(slot) < value, now, input(slot + 1))});
  }
  Vector same;
  for (Slot e = 0; e < model.events.size(); ++e) {
    if (!model.events[e].triggered) continue;
    const Expr holds = at({model.expr(model.events[e].moment)}, now).front();
    assignments.push_back({slots.conditions + e, holds});
    same.push_back(equal(holds, input(slots.seen + e)));
  }
  return same.empty() ? model.number(1) : reduce(Op::And, same);
}

void RoundBuilder::add_changes(const Vector& fired, std::vector<Assignment>& assignments) const {
  std::map<std::size_t, Expr> next;
  for (std::size_t r = 0; r < fired.size(); ++r) {
    for (const auto& [state, count] : process.reactions[r].changes)
      next.try_emplace(state, model.state(state)).first->second += count * fired[r];
  }
  for (const auto& [state, size] : next) assignments.push_back({model.state_slot(state), size});
}

}  // namespace epistep
