#include "simulation/cruise.hpp"
#include "simulation/error_scales.hpp"
#include "simulation/step_programs.hpp"

namespace epistep {
namespace {

Expr norm(const Vector& values, const Vector& weights) {
  Vector terms;
  for (std::size_t i = 0; i < values.size(); ++i)
    terms.push_back(magnitude(values[i]) * weights[i]);
  return reduce(Op::Greater, terms);
}

/// NaN if anything in the step is not finite.
Expr error_norm(const Step& step, const Vector& weights) {
  Expr error = norm(step.error, weights);
  if (!step.coarse_error.empty()) {
    // Hairer, Norsett and Wanner, section II.10: estimates of order 5 and 3 make one of order 8.
    const Expr coarse = norm(step.coarse_error, weights);
    const Expr both_errors = make(Op::Sqrt, error * error + 0.01 * (coarse * coarse) + 1e-300);
    error = error * error * reciprocal(both_errors);
  }
  if (!step.dense_error.empty()) error = greater(norm(step.dense_error, weights), error);
  // An inner coefficient draws on every stage.
  Expr probe = sum(step.next) + sum(step.error);
  if (!step.interior.empty()) probe += sum(step.interior[step.interior.size() / 2]);
  return error + make(Op::Subtract, probe, probe);
}

Expr stiffness(const Step& step, const Vector& weights) {
  if (step.stiff_cause.empty()) return reduce(Op::Greater, step.stiff_response);
  return norm(step.stiff_response, weights) * reciprocal(norm(step.stiff_cause, weights) + 1e-300);
}

Expr least_witness(const System& system, const Step& step) {
  Vector signs{system.h().number(0)};
  Vector others = signs;
  for (const Expr witness : system.witnesses()) {
    // Unless a Patankar weight absorbs it, a rate that is not finite shows in the error.
    if (witness.is_fixed() || step.interior.empty()) {
      others.push_back(witness);
    } else if (witness.node().op != Op::Subtract ||
               witness.operand(0).id != witness.operand(1).id) {
      signs.push_back(witness);
    }
  }
  for (Vector* list : {&signs, &others}) {
    std::ranges::sort(*list, {}, &Expr::id);
    list->erase(std::ranges::unique(*list, {}, &Expr::id).begin(), list->end());
  }
  return lesser(reduce(Op::Lesser, signs), reduce(Op::Min, others));
}

/// A sweep needs no dense output of the states that it does not look at.
void straighten_unseen(const Plan& plan, const System& system, Step& step) {
  std::vector<NodeId> roots = ids(plan.network->witnesses());
  for (const Output& column : plan.columns) roots.push_back(column.formula);
  for (const Measure& measure : plan.measures) {
    if (measure.kind != Measure::Kind::Final) roots.push_back(measure.formula);
  }
  const std::vector<Slot> seen = plan.model.graph.inputs(roots);
  for (std::size_t i = 0; i < step.next.size(); ++i) {
    if (std::ranges::binary_search(seen, plan.model.state_slot(i))) continue;
    for (std::size_t k = 0; k < step.interior.size(); ++k) {
      const double share =
          static_cast<double>(k + 1) / static_cast<double>(step.interior.size() + 1);
      step.interior[k][i] = system.x()[i] + share * (step.next[i] - system.x()[i]);
    }
  }
}

}  // namespace

StepPrograms adaptive_programs(const Plan& plan, Mode mode) {
  const Scheme& scheme = plan.scheme_of(mode);
  Definition& model = plan.model;
  const Layout& slots = plan.slots;
  System system(*plan.network, step_inputs(plan, scheme, model.input(time_slot)),
                plan.request.solver);
  Step step = scheme.step(system);
  if (plan.is_plain && plan.positive && !plan.request.single) straighten_unseen(plan, system, step);
  const Vector weights = error_weights(plan, system, step);
  const Expr zero = model.number(0);
  const bool may_switch = plan.scheme.stiff != nullptr && !step.stiff_response.empty();
  Attempt attempt{mode,
                  scheme.error_order,
                  error_norm(step, weights),
                  may_switch ? stiffness(step, weights) : zero,
                  zero,
                  step.interior};
  std::vector<Assignment> assignments{{slots.error, attempt.error},
                                      {slots.stiffness, attempt.stiffness}};

  Vector ends{zero};
  Vector inners{zero};
  Slot inner = slots.inners;
  attempt.curve.insert(attempt.curve.begin(), system.x());
  Vector& nexts = attempt.curve.emplace_back();
  for (Slot i = 0; i < step.next.size(); ++i) {
    nexts.push_back(select(magnitude(step.next[i]) < underflow, zero, step.next[i]));
    assignments.push_back({slots.nexts + i, nexts[i]});
    const State& state = model.states[i];
    if (state.is_compartment() || (state.is_counter() && plan.positive)) ends.push_back(nexts[i]);
  }
  for (const Vector& row : step.interior) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      assignments.push_back({inner++, row[i]});
      if (model.states[i].kind != State::Kind::Variable) inners.push_back(row[i]);
    }
  }

  const Vector lowest{reduce(Op::Lesser, ends), reduce(Op::Lesser, inners),
                      plan.positive ? least_witness(system, step) : zero};
  assignments.insert(
      assignments.end(),
      {{slots.lowest, lowest[0]}, {slots.lowest_inner, lowest[1]}, {slots.witness, lowest[2]}});
  attempt.lowest = reduce(Op::Lesser, lowest);
  add_step_control(plan, attempt, assignments);
  return {Program(assignments), step.interior.size() + 1, slots.end};
}

}  // namespace epistep
