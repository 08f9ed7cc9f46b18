// The programs of one attempt at an adaptive step.
#include "compile/step.hpp"
#include "integrate/adaptive/assembly.hpp"
#include "integrate/adaptive/error_weights.hpp"
#include "integrate/adaptive/kernel_control.hpp"

namespace epistep {
namespace {

/// Sizes of vectors, in units of what each state may be off by.
class Norms {
 public:
  Norms(Assembly& assembly, Vector weights) : assembly_(assembly), weights_(std::move(weights)) {}

  /// NaN if anything in the step is not finite.
  Expr error(const Step& step) const {
    Expr error = norm(step.error);
    if (!step.coarse_error.empty()) {
      // Hairer, Norsett and Wanner, section II.10: estimates of order 5 and 3 make one of order 8.
      const Expr coarse = norm(step.coarse_error);
      const Expr both_errors = make(Op::Sqrt, error * error + 0.01 * (coarse * coarse) + 1e-300);
      error = error * error * reciprocal(both_errors);
    }
    if (!step.dense_error.empty()) error = greater(norm(step.dense_error), error);
    // The dense output draws on every stage.
    Expr probe = assembly_.fold(Op::Add, own(step.next)) + assembly_.fold(Op::Add, step.error);
    if (!step.dense_error.empty())
      probe += assembly_.fold(Op::Add, step.dense_error);
    else if (!step.interior.empty())
      probe += assembly_.fold(Op::Add, own(step.interior[step.interior.size() / 2]));
    return error + make(Op::Subtract, probe, probe);
  }

  Expr stiffness(const Step& step) const {
    if (step.stiff_cause.empty()) return assembly_.fold(Op::Greater, step.stiff_response);
    return norm(step.stiff_response) * reciprocal(norm(step.stiff_cause) + 1e-300);
  }

 private:
  /// Without the tangents.
  Vector own(Vector values) const {
    values.resize(weights_.size());
    return values;
  }

  Expr norm(const Vector& values) const {
    Vector terms;
    for (std::size_t i = 0; i < weights_.size(); ++i)
      terms.push_back(magnitude(values[i]) * weights_[i]);
    return assembly_.fold(Op::Greater, terms);
  }

  Assembly& assembly_;
  Vector weights_;
};

/// The least of 0 and the values of those states that `count`.
template <class Counts>
Expr least_among(Definition& model, Assembly& assembly, const std::vector<Vector>& rows,
                 const Counts& count) {
  Vector flags;
  for (const State& state : model.states) flags.push_back(model.number(count(state) ? 1 : 0));
  flags = assembly.per_state(flags);
  const Expr zero = model.number(0);
  Vector values{zero};
  for (const Vector& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (!flags[i].is(0)) values.push_back(select(flags[i], row[i], zero));
    }
  }
  return assembly.fold(Op::Lesser, values);
}

/// A sweep needs no dense output of the states that it does not look at.
void straighten_unseen(const Plan& plan, const System& system, Step& step) {
  std::vector<NodeId> roots = ids(system.network().rate_checks());
  for (const Output& column : plan.columns) roots.push_back(column.formula);
  for (const Measure& measure : plan.measures) {
    if (measure.kind != Measure::Kind::Final) roots.push_back(measure.formula);
  }
  const std::vector<Slot> seen = system.model().graph.inputs(roots);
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

AttemptPrograms attempt_programs(const AdaptiveIntegrator& integrator, const Network& network,
                                 Mode mode, const Vector& newton_weights) {
  const Plan& plan = integrator.plan;
  const AdaptiveSlots& slots = integrator.slots;
  const AdaptiveSettings& settings = integrator.settings;
  const Scheme& scheme = integrator.scheme_of(mode);
  Definition& model = network.model();
  StepInputs inputs = step_inputs(plan, model, scheme, model.input(time_slot), slots.end);
  inputs.is_dense = settings.is_dense;
  System system(network, std::move(inputs), plan.request.solver);
  const bool is_staged =
      scheme.is_explicit &&
      (settings.is_large || (settings.stages_coupled && !newton_weights.empty()));
  const auto assembly =
      is_staged ? staged_assembly(system, plan.request.solver.engine) : unrolled_assembly(system);
  Step step = scheme.step(system);

  const Norms norms(*assembly, error_weights(integrator, system, *assembly, step, newton_weights));
  const Expr zero = model.number(0);
  const bool may_switch = plan.scheme.stiff != nullptr && !step.stiff_response.empty();
  Attempt attempt{mode, scheme.error_order, norms.error(step),
                  may_switch ? norms.stiffness(step) : zero, zero};
  add_tangents(plan, model, step);
  if (settings.is_plain && plan.positive && !plan.request.single && !is_staged)
    straighten_unseen(plan, system, step);
  attempt.curve = step.interior;

  attempt.curve.insert(attempt.curve.begin(), system.x());
  Vector& nexts = attempt.curve.emplace_back();
  for (const Expr next : step.next)
    nexts.push_back(select(magnitude(next) < underflow, zero, next));
  assembly->store(slots.nexts, nexts);
  for (Slot k = 0; k < step.interior.size(); ++k)
    assembly->store(slots.inners + k * model.states.size(), step.interior[k]);

  const auto ends_count = [&](const State& state) {
    return state.is_compartment() || (state.is_counter() && plan.positive);
  };
  const auto inners_count = [](const State& state) { return state.kind != State::Kind::Variable; };
  const Vector lowest{least_among(model, *assembly, {nexts}, ends_count),
                      least_among(model, *assembly, step.interior, inners_count),
                      plan.positive ? assembly->least_rate_check(step) : zero};
  std::vector<Assignment> assignments{{slots.error, attempt.error},
                                      {slots.stiffness, attempt.stiffness},
                                      {slots.lowest, lowest[0]},
                                      {slots.lowest_inner, lowest[1]},
                                      {slots.least_rate, lowest[2]}};
  attempt.lowest = reduce(Op::Lesser, lowest);
  add_step_control(integrator, model, attempt, assignments);
  AttemptPrograms programs = assembly->finish(std::move(assignments));
  programs.degree = step.interior.size() + 1;
  return programs;
}

}  // namespace epistep
