#include "engine/assembler/assembler.hpp"
#include "integrate/stochastic/lockstep.hpp"
#include "stats/lane_stream.hpp"

namespace epistep {

LockstepProgram::LockstepProgram(StochasticIntegrator& integrator, const ParticleSystem& system,
                                 Engine engine) {
  list_own(integrator, system);
  write_step(integrator, engine);
  const Plan& plan = integrator.plan;
  Graph& graph = integrator.plan.model.graph;
  const auto is_shared = [&](Slot slot) { return !is_own(slot); };
  const Vector all = plan.parameters.substitute(graph, std::identity());
  Vector formulas;
  for (auto formula = all.begin(); const Slot slot : plan.model.initial_order) {
    if (!plan.model.is_parameter(slot)) continue;
    const Expr own_formula = *formula++;
    if (!is_own(slot)) continue;
    parameters.push_back(slot);
    formulas.push_back(own_formula);
  }
  followers.emplace(Tape(graph, formulas), is_shared, engine);
  for (const TimeSeries& series : plan.model.series) {
    walk_sds.emplace_back();
    if (series.walk) walk_sds.back().emplace(Tape(graph, series.walk->sd), is_shared, engine);
  }
}

void LockstepProgram::list_own(const StochasticIntegrator& integrator,
                               const ParticleSystem& system) {
  const Plan& plan = integrator.plan;
  for (Slot slot = 0; slot < plan.model.slot_count(); ++slot) {
    if (system.is_shared(slot)) continue;
    own.push_back(slot);
    const bool is_varied = std::ranges::count(plan.request.varied, slot) > 0;
    const bool is_set = std::ranges::any_of(plan.model.events, [&](const Event& event) {
      return std::ranges::count(event.actions, slot, &Action::target) > 0;
    });
    if (plan.model.is_parameter(slot) && (is_varied || is_set))
      own.push_back(plan.slots.givens + slot);
  }
  own.push_back(integrator.slots.is_valid);
  for (Slot k = 0; k < LaneStream::slots; ++k) own.push_back(plan.slots.stream + k);
  places.assign(integrator.slot_count, outside);
  for (std::size_t k = 0; k < own.size(); ++k) places[own[k]] = k;
}

void LockstepProgram::write_step(StochasticIntegrator& integrator, Engine engine) {
  std::vector<Stage> round = binomial_lockstep(integrator);
  first_term = integrator.slots.end;
  // The slots that the round has taken hold its draws.
  const auto is_shared = [&](Slot slot) { return slot < places.size() && !is_own(slot); };
  SharedTerms shared(integrator.plan.model.graph, is_shared, first_term);
  std::set<Slot> read(own.end() - LaneStream::slots, own.end());
  std::set<Slot> written = read;
  const Plan& plan = integrator.plan;
  const auto is_constant = [&](Slot slot) {
    return slot == plan.slots.h ||
           (slot < plan.model.slot_count() && plan.model.is_parameter(slot));
  };
  std::size_t draws = 0;
  for (Stage& stage : round) {
    for (Stage::Draw& each : stage.draws) {
      const auto parameter = std::ranges::find(stage.assignments, each.b, &Assignment::slot);
      const std::vector<Slot> inputs = plan.model.graph.inputs(parameter->value.id);
      if (std::ranges::all_of(inputs, is_shared)) {
        const std::size_t term = shared.add(parameter->value);
        shared_draws.push_back({draws, each.kind, term, std::ranges::all_of(inputs, is_constant)});
        // Nothing but the draw reads its parameter, so it may as well read the term.
        stage.assignments.erase(parameter);
        if (each.a == each.b) each.a = first_term + static_cast<Slot>(term);
        each.b = first_term + static_cast<Slot>(term);
      }
      ++draws;
    }
    for (Assignment& each : stage.assignments) {
      each.value = shared.hoisted(each.value);
      written.insert(each.slot);
    }
    Program program(stage.assignments);
    for (Program::Operation& each : program.operations) {
      // A call takes one round, so a loop of its own for what no round changes would only cost.
      each.repeated = true;
      if (each.node.op == Op::Input) read.insert(each.node.slot());
      step_cost += is_elementary(each.node.op) ? 1.5e-9 : 5e-11;
    }
    for (const Stage::Draw& each : stage.draws) read.insert(each.a);
    step_cost += 3e-9 * static_cast<double>(stage.draws.size());
    stages.emplace_back(assemble(program, engine, first_term), std::move(stage.draws));
  }
  terms = shared.tape();
  for (const Slot slot : own) {
    if (read.contains(slot)) loaded.push_back(slot);
    if (written.contains(slot)) stored.push_back(slot);
  }
}

}  // namespace epistep
