#include "integrate/fixed/integrator.hpp"

#include <algorithm>

namespace epistep {

FixedSlots::FixedSlots(const Plan& plan) : SlotAllocator{plan.slots.end} {
  for (Slot* slot : {&count, &least_rate, &lowest, &drift, &origin, &auto_rate, &watch_sign,
                     &watch_total, &needs_check}) {
    *slot = take();
  }
  inners = take(plan.scheme.history_degree > 0 ? 6 * plan.model.states.size() : 0);
  const auto states = static_cast<Slot>(plan.model.states.size() + 2 * plan.measures.size());
  changing = {Range{plan.model.state_slot(0), states, take(states)}, Range{count, 4, take(4)}};
}

Slot FixedSlots::saved(Slot slot) const {
  for (const Range& range : changing) {
    if (slot >= range.first && slot < range.first + range.count)
      return range.saved + slot - range.first;
  }
  return slot;
}

FixedIntegrator::FixedIntegrator(const Definition& model, Request request)
    : Integrator(model, std::move(request),
                 {.has_outputs_in_kernel = true,
                  .may_outlast_delays = true,
                  .lands_on_pulses = false,
                  .is_smooth_in_jump_times = false}),
      slots(plan),
      lockstep(!plan.has_stops && plan.remembered.empty() && plan.timed_measures.empty()) {
  if (plan.request.solver.phi == "auto") for_auto_phi = model;
  FixedPrograms programs = fixed_programs(plan, slots, lockstep);
  slot_count = programs.slots_end;
  degree = programs.degree;
  stages = std::move(programs.stages);
  phi = std::move(programs.phi);

  // Lanes that step apart wait for the slowest, so there are fewer of them.
  const std::size_t cached = lanes_in_cache(plan.model.states.size());
  backend = Backend(plan.request, programs.step.cost(),
                    lockstep ? LaneCounts{16 * jit_block, cached}
                             : LaneCounts{4 * jit_block, std::min<std::size_t>(cached, 32)});
  step = backend.kernel(programs.step);
  check = interpret(programs.check);
  for (const Pass& pass : programs.passes)
    passes.push_back({backend.kernel(Program(pass.assignments)), pass.rounds, pass.active});

  const auto reads_totals = [&](const Program::Operation& operation) {
    const Node& node = operation.node;
    return node.op == Op::Input && node.slot() >= plan.slots.keeps_totals &&
           node.slot() < plan.slots.histories;
  };
  const bool needs_totals =
      !lockstep || !passes.empty() || std::ranges::any_of(programs.step.operations, reads_totals);
  start = interpret(Program(plan.start_assignments(needs_totals, lockstep)));
}

}  // namespace epistep
