#include "simulation/step_programs.hpp"

namespace epistep {
namespace {

/// For each state, one over the error that it may have.
Vector error_weights(const Plan& plan, System& system, const Step& step) {
  Definition& model = plan.model;
  const Vector& x = system.x();
  const Vector& next = step.next;
  Vector floors(x.size(), model.number(0));
  for (const std::size_t i : plan.variables) floors[i] = model.input(plan.slots.floors + i);
  if (step.interior.empty()) {
    // A Patankar step leaves a trace in a drained compartment, which is nothing beside the flow.
    for (const Route& route : system.routes()) {
      if (route.drains()) floors[route.from] += system.h() * system.at({route.rate}, 0, x).front();
    }
  }
  Vector weights;
  for (Slot i = 0; i < x.size(); ++i) {
    const Expr size = greater(magnitude(x[i]), magnitude(next[i]));
    if (!plan.positive) {
      // As in ode45, with its default.
      const double atol = std::max(plan.request.solver.atol.value_or(1e-6), underflow);
      weights.push_back(reciprocal(greater(atol, plan.tol * size)));
      continue;
    }
    // Each is held to its own size, so that a trough of 1e-100 keeps its timing.
    const Expr scale = floors[i].is(0) ? size : greater(floors[i], size);
    const Expr excused = both(model.input(plan.slots.lenient), equal(x[i], 0));
    weights.push_back(select(excused, model.number(0), reciprocal(plan.tol * scale + underflow)));
  }
  return weights;
}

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
  // An inner coefficient draws on every stage.
  Expr probe = sum(step.next) + sum(step.error);
  if (!step.interior.empty()) probe += sum(step.interior[step.interior.size() / 2]);
  return error + make(Op::Subtract, probe, probe);
}

Expr stiffness(const Step& step, const Vector& weights) {
  if (step.stiff_cause.empty()) return reduce(Op::Greater, step.stiff_response);
  return norm(step.stiff_response, weights) * reciprocal(norm(step.stiff_cause, weights) + 1e-300);
}

}  // namespace

StepPrograms adaptive_programs(const Plan& plan, const Scheme& scheme) {
  Definition& model = plan.model;
  const Layout& slots = plan.slots;
  System system(*plan.network, step_inputs(plan, scheme, model.input(time_slot)),
                plan.request.solver);
  const Step step = scheme.step(system);
  const Vector weights = error_weights(plan, system, step);
  std::vector<Assignment> assignments{{slots.error, error_norm(step, weights)}};
  if (plan.scheme.stiff != nullptr && !step.stiff_response.empty()) {
    assignments.push_back({slots.stiffness, stiffness(step, weights)});
  }

  const Expr zero = model.number(0);
  Vector ends{zero};
  Vector inners{zero};
  Slot inner = slots.inners;
  for (Slot i = 0; i < step.next.size(); ++i) {
    const Expr next = select(magnitude(step.next[i]) < underflow, zero, step.next[i]);
    assignments.push_back({slots.nexts + i, next});
    const State& state = model.states[i];
    if (state.is_compartment() || (state.is_counter() && plan.positive)) ends.push_back(next);
  }
  for (const Vector& row : step.interior) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      assignments.push_back({inner++, row[i]});
      if (model.states[i].kind != State::Kind::Variable) inners.push_back(row[i]);
    }
  }
  assignments.push_back({slots.lowest, reduce(Op::Lesser, ends)});
  if (plan.positive) {
    Vector witnesses = system.witnesses();
    witnesses.push_back(zero);
    assignments.push_back({slots.lowest_inner, reduce(Op::Lesser, inners)});
    assignments.push_back({slots.witness, reduce(Op::Min, witnesses)});
  }
  return {Program(assignments), step.interior.size() + 1, slots.end};
}

}  // namespace epistep
