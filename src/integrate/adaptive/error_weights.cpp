#include "integrate/adaptive/error_weights.hpp"

namespace epistep {
namespace {

/// The share of a number that the sums of a step may lose to rounding.
constexpr double rounding = 1e-14;

/// The size that a formula would have if none of its terms cancelled. Its rounding error is in
/// proportion to that. A formula in which nothing can cancel is its own result.
class GrossSizes {
 public:
  explicit GrossSizes(Definition& model) : model_(model), known_(model.graph.size()) {}

  Vector of(const Vector& formulas) {
    for (const NodeId id : model_.graph.reachable(ids(formulas)))
      known_[id] = derive(model_.expr(id));
    Vector sizes;
    for (const Expr formula : formulas) sizes.push_back(known_[formula.id].size);
    return sizes;
  }

 private:
  struct Known {
    Expr size;
    bool is_signed;
  };

  Known derive(Expr formula) const {
    const Node node = formula.node();
    const auto operand = [&](std::size_t k) { return known_[node.operand[k]]; };
    if (formula.is_fixed()) return {formula, false};
    switch (node.op) {
      case Op::Add:
      case Op::Subtract:
        if (node.op == Op::Subtract || operand(0).is_signed || operand(1).is_signed) {
          return {magnitude(operand(0).size) + magnitude(operand(1).size), true};
        }
        [[fallthrough]];
      case Op::Multiply:
      case Op::Max:
      case Op::Min:
        return {make(node.op, operand(0).size, operand(1).size),
                operand(0).is_signed || operand(1).is_signed};
      case Op::Divide:
      case Op::Ratio:
        return {make(node.op, operand(0).size, formula.operand(1)), operand(0).is_signed};
      case Op::Select:
        return {select(formula.operand(0), operand(1).size, operand(2).size),
                operand(1).is_signed || operand(2).is_signed};
      case Op::Negate: return {-operand(0).size, true};
      case Op::Input: return {formula, !model_.is_compartment(node.slot())};
      default: return {formula, node.op >= Op::Log && node.op <= Op::Tanh};
    }
  }

  Definition& model_;
  std::vector<Known> known_;  ///< By node.
};

/// For each state, the sum of the rates whose rounding may matter beside its own size: those that
/// are small differences, and those that go on when it is almost empty.
Vector noisy_rates(System& system) {
  const std::vector<Route>& routes = system.routes();
  const Vector gross = GrossSizes(system.model()).of(system.network().rates());
  Vector noise(system.states().size(), system.h().number(0));
  for (std::size_t r = 0; r < routes.size(); ++r) {
    const Route& route = routes[r];
    const bool cancels = gross[r].id != route.rate.id;
    if (route.drains()) noise[route.from] += magnitude(gross[r]);
    if (!cancels) continue;
    if (route.to != outside) noise[route.to] += magnitude(gross[r]);
    for (const std::size_t counter : route.counters) noise[counter] += magnitude(gross[r]);
  }
  return system.at(noise, 0, system.states());
}

}  // namespace

Vector error_weights(const AdaptiveIntegrator& integrator, System& system, Assembly& assembly,
                     const Step& step) {
  const Plan& plan = integrator.plan;
  const AdaptiveSettings& settings = integrator.settings;
  Definition& model = system.model();
  const Vector& x = system.x();
  const Expr h = system.h();
  Vector sizes;
  for (std::size_t i = 0; i < std::min(x.size(), plan.tangents.own_states()); ++i)
    sizes.push_back(greater(magnitude(x[i]), magnitude(step.next[i])));
  Vector weights;
  if (!plan.positive) {
    // As in ode45, with its default.
    const double atol = std::max(plan.request.solver.atol.value_or(1e-6), underflow);
    for (const Expr size : sizes) weights.push_back(reciprocal(greater(atol, settings.tol * size)));
    return weights;
  }
  const bool leaves_traces = settings.has_drains && step.interior.empty();
  if (leaves_traces) {
    // A Patankar step leaves a trace in a drained compartment, which is nothing beside the flow.
    for (const Route& route : system.routes()) {
      if (route.drains()) sizes[route.from] += h * system.at({route.rate}, 0, x).front();
    }
  }
  if (leaves_traces && plan.scheme.rescue != nullptr) {
    // As the last resort of `auto`, it does not resolve what is about to be drained anyway.
    for (const Population& population : system.network().populations()) {
      const Expr least = 1e-3 * population.total(model);
      for (const std::size_t i : population.members)
        sizes[i] += settings.drainable[i] ? least : h.number(0);
    }
  }
  const Vector noise = assembly.per_state(noisy_rates(system));
  const bool damps = step.stiff_cause.empty() && !step.stiff_response.empty();
  const Expr lenient = model.input(integrator.slots.lenient);
  const Expr resolution = rounding * magnitude(system.inputs().t) * reciprocal(h + underflow);
  const Expr blur = lesser(select(lenient, 1e3 * resolution, resolution), 1);
  for (Slot i = 0; i < sizes.size(); ++i) {
    // Each is held to its own size, so that a trough of 1e-100 keeps its timing. But no step can
    // beat the rounding of its rates, or that of time while a compartment starts to fill.
    Expr unavoidable = (rounding * h) * noise[i];
    if (damps && !noise[i].is(0))
      unavoidable = unavoidable * reciprocal(1 + magnitude(step.stiff_response[i]));
    unavoidable += blur * magnitude(step.next[i] - x[i]);
    const Expr excused = both(lenient, equal(x[i], 0));
    weights.push_back(select(excused, h.number(0),
                             reciprocal(settings.tol * sizes[i] + (unavoidable + underflow))));
  }
  return weights;
}

}  // namespace epistep
