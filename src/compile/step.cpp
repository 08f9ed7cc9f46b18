#include "compile/step.hpp"

#include "graph/derivative.hpp"

namespace epistep {

Expr setting(Definition& model, Slot slot) {
  return model.expr(model.graph.input(slot, on_parameters));
}

StepInputs step_inputs(const Plan& plan, Definition& model, const Scheme& scheme, Expr t,
                       Slot first_free) {
  const Layout& slots = plan.slots;
  const bool jumps = plan.switches.size() > 0;
  StepInputs inputs{.t = jumps ? greater(t, setting(model, slots.earliest)) : t,
                    .h = setting(model, slots.h),
                    .history_degree = scheme.history_degree,

                    .first_free = first_free,
                    .checks_rates = plan.positive};
  inputs.shows_totals = !plan.columns.empty() || plan.request.exposes_state ||
                        std::ranges::any_of(plan.measures, [](const Measure& measure) {
                          return !measure.state || measure.kind == Measure::Kind::Final;
                        });
  if (jumps) inputs.latest = setting(model, slots.latest);
  for (Slot k = 0; k < plan.own_past; ++k) {
    inputs.history.push_back(
        {plan.past[k].formula_slot, slots.histories + k * Layout::history_width});
  }
  for (Slot p = 0; p < plan.populations.size(); ++p) {
    inputs.keeps_total.push_back(setting(model, slots.keeps_totals + p));
    inputs.kept_total.push_back(setting(model, slots.kept_totals + p));
  }
  return inputs;
}

void add_tangents(const Plan& plan, Definition& model, Step& step) {
  const Layout& slots = plan.slots;
  const auto own = static_cast<std::ptrdiff_t>(plan.tangents.own_states());
  const auto past_width = static_cast<Slot>(Layout::history_width * plan.own_past);
  const std::vector<Population>& populations = plan.populations;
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

}  // namespace epistep
