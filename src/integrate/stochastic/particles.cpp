#include "integrate/stochastic/particles.hpp"

#include "integrate/stochastic/lockstep.hpp"
#include "model/distributed_delays.hpp"
#include "model/internals.hpp"

namespace epistep {
namespace {

/// Particles draw the steps of their walks as they reach them.
Task without_walks(Task task) {
  task.draws_walks = false;
  return task;
}

std::set<Slot> event_targets(const Definition& model) {
  std::set<Slot> targets;
  for (const Event& event : model.events) {
    for (const Action& action : event.actions) targets.insert(action.target);
  }
  return targets;
}

}  // namespace

void ParticleWork::for_each(std::size_t blocks, const Threads::Work& work) const {
  if (threads != nullptr) return threads->for_each(blocks, work);
  for (std::size_t block = 0; block < blocks; ++block) work(block);
}

ParticleSystem::ParticleSystem(const Model& model, Request request, Task of_task, bool own_values)
    : task(without_walks(std::move(of_task))), has_own_values(own_values) {
  request.single = false;
  request.exposes_state = true;
  // A lockstep needs none of the integrator's kernels, so at first they are not compiled.
  Request interpreted = request;
  interpreted.solver.engine = Engine::Interpreter;
  integrator_ = std::make_unique<StochasticIntegrator>(model.internals().definition, interpreted);
  classify_slots();
  if (can_go_in_lockstep()) {
    lockstep_ = std::make_unique<LockstepProgram>(*integrator_, *this, request.solver.engine);
    return;
  }
  integrator_ = std::make_unique<StochasticIntegrator>(model.internals().definition, request);
  // A run that has failed keeps an old piece of each series.
  for (const TimeSeries& series : plan().model.series)
    std::fill_n(is_own_.begin() + series.first, TimeSeries::slots, true);
}

ParticleSystem::~ParticleSystem() = default;

void ParticleSystem::classify_slots() {
  const Definition& model = plan().model;
  const std::set<Slot> targets = event_targets(model);
  is_own_.assign(model.slot_count(), false);
  std::fill(is_own_.begin() + model.state_slot(0), is_own_.end(), true);
  for (const Slot slot : targets) is_own_[slot] = true;
  for (const Slot slot : plan().request.varied) is_own_[slot] = is_own_[slot] || has_own_values;
  for (const Slot slot : model.initial_order) {
    if (is_own_[slot] || task.given.contains(slot) || model.graph.value(model.quantity(slot).value))
      continue;
    is_own_[slot] = std::ranges::any_of(model.graph.inputs(model.quantity(slot).value),
                                        [&](Slot read) { return is_own_[read]; });
  }
  std::vector<NodeId> later = flow_formulas(model);
  for (const TimeSeries& series : model.series) {
    if (!series.walk) continue;
    is_own_[series.first + 2] = is_own_[series.first + 3] = true;
    later.push_back(series.walk->sd);
  }
  for (const Flow& flow : model.flows) {
    if (flow.noise) later.push_back(*flow.noise);
    if (flow.copies) later.push_back(flow.copies->share);
  }
  for (const Output& column : plan().columns) later.push_back(column.formula);
  // A lag is set at the start, and an event whose time moved might happen twice or never.
  std::vector<NodeId> settled;
  for (const Lag& lag : model.lags) settled.push_back(lag.delay);
  for (const Event& event : model.events) {
    std::ranges::copy(event.timing(), std::back_inserter(event.triggered ? later : settled));
    for (const Action& action : event.actions) later.push_back(action.value);
  }
  const std::vector<Slot> read_later = parameters_behind(model, later);
  const std::vector<Slot> read_once = parameters_behind(model, settled);
  for (const Slot slot : plan().request.varied)
    can_change_.push_back(has_own_values && model.is_parameter(slot) && !targets.contains(slot) &&
                          std::ranges::binary_search(read_later, slot) &&
                          !std::ranges::binary_search(read_once, slot));
}

bool ParticleSystem::is_shared(Slot slot) const { return slot < is_own_.size() && !is_own_[slot]; }

bool ParticleSystem::can_go_in_lockstep() const {
  const Definition& model = plan().model;
  std::vector<Slot> timing = plan().switch_parameters;
  for (const Event& event : model.events)
    std::ranges::copy(model.graph.inputs(event.timing()), std::back_inserter(timing));
  return integrator_->is_binomial && !plan().has_triggers && model.lags.empty() &&
         !integrator_->process.has_delayed_flow &&
         std::ranges::all_of(timing, [&](Slot slot) { return is_shared(slot); });
}

std::unique_ptr<Particles> ParticleSystem::particles(ParticleWork work) const {
  return lockstep_ ? lockstep_particles(*this, *lockstep_, std::move(work))
                   : separate_runs(std::move(work));
}

}  // namespace epistep
