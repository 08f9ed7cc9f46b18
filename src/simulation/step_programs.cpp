#include "simulation/step_programs.hpp"

namespace epistep {

Expr setting(const Plan& plan, Slot slot) {
  return plan.model.expr(plan.model.graph.input(slot, on_parameters));
}

Expr step_length(const Plan& plan) { return setting(plan, plan.slots.h); }

StepInputs step_inputs(const Plan& plan, const Scheme& scheme, Expr t) {
  const Layout& slots = plan.slots;
  const bool jumps = plan.switches.size() > 0;
  StepInputs inputs{.t = jumps ? greater(t, setting(plan, slots.earliest)) : t,
                    .h = step_length(plan),
                    .history_degree = scheme.history_degree,
                    .auto_rate = setting(plan, slots.auto_rate),
                    .first_free = slots.end,
                    .limited = plan.positive};
  inputs.shows_totals =
      !plan.columns.empty() || std::ranges::any_of(plan.measures, [](const Measure& measure) {
        return !measure.state || measure.kind == Measure::Kind::Final;
      });
  if (jumps) inputs.latest = setting(plan, slots.latest);
  for (Slot k = 0; k < plan.past.size(); ++k) {
    inputs.history.push_back(
        {plan.past[k].formula_slot, slots.histories + k * Layout::history_width});
  }
  for (Slot p = 0; p < plan.network->populations().size(); ++p) {
    inputs.keeps_total.push_back(setting(plan, slots.keeps_totals + p));
    inputs.kept_total.push_back(setting(plan, slots.kept_totals + p));
  }
  return inputs;
}

std::unique_ptr<Stepper> compile_step(const Plan& plan, const Scheme& scheme,
                                      StepPrograms programs) {
  auto stepper = std::make_unique<Stepper>();
  stepper->scheme = &scheme;
  stepper->degree = programs.degree;
  stepper->kernel = plan.kernel(programs.step);
  stepper->slopes = std::move(programs.slopes);
  stepper->stages = std::move(programs.stages);
  for (const Pass& pass : programs.passes) {
    stepper->passes.push_back({plan.kernel(Program(pass.assignments)), pass.rounds, pass.active});
  }
  return stepper;
}

}  // namespace epistep
