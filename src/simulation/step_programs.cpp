#include "simulation/step_programs.hpp"

#include "graph/derivative.hpp"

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
                    .limited = plan.positive,
                    .is_dense = plan.is_dense};
  inputs.shows_totals =
      !plan.columns.empty() || std::ranges::any_of(plan.measures, [](const Measure& measure) {
        return !measure.state || measure.kind == Measure::Kind::Final;
      });
  if (jumps) inputs.latest = setting(plan, slots.latest);
  for (Slot k = 0; k < plan.own_past; ++k) {
    inputs.history.push_back(
        {plan.past[k].formula_slot, slots.histories + k * Layout::history_width});
  }
  for (Slot p = 0; p < plan.network->populations().size(); ++p) {
    inputs.keeps_total.push_back(setting(plan, slots.keeps_totals + p));
    inputs.kept_total.push_back(setting(plan, slots.kept_totals + p));
  }
  return inputs;
}

void add_tangents(const Plan& plan, Step& step) {
  Definition& model = plan.model;
  const Layout& slots = plan.slots;
  const auto own = static_cast<std::ptrdiff_t>(plan.tangents.own_states());
  const auto past_width = static_cast<Slot>(Layout::history_width * plan.own_past);
  const std::vector<Population>& populations = plan.network->populations();
  std::vector<Vector*> rows{&step.next};
  for (Vector& row : step.interior) rows.push_back(&row);
  Slot past_offset = 0;
  for (const Tangents::Direction& direction : plan.tangents.directions()) {
    if (!direction.moves_states) continue;
    past_offset += past_width;
    const auto seed = [&](Expr input) {
      const Slot slot = input.node().slot();
      if (slot >= slots.histories && slot < slots.histories + past_width)
        return model.input(slot + past_offset);
      if (slot >= slots.kept_totals && slot < slots.kept_totals + populations.size()) {
        const Expr total = populations[slot - slots.kept_totals].total(model);
        return plan.tangents.of(model, direction, {total}).front();
      }
      return plan.tangents.seed(model, direction, input);
    };
    Vector values;
    for (const Vector* row : rows) values.insert(values.end(), row->begin(), row->begin() + own);
    const Vector tangents = differentiate(values, seed);
    for (std::size_t k = 0; k < rows.size(); ++k)
      std::copy_n(&tangents[k * own], own, &(*rows[k])[direction.first_state]);
  }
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
