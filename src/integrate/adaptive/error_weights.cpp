#include "integrate/adaptive/error_weights.hpp"

#include <set>

#include "graph/rewrite.hpp"

namespace epistep {
namespace {

/// The share of a number that the sums of a step may lose to rounding.
constexpr double rounding = 1e-14;

/// The size that a formula would have if none of its terms cancelled. Its rounding error is in
/// proportion to that. A formula in which nothing can cancel is its own result.
class GrossSizes {
 public:
  /// Newton's method corrects its own rounding, so the `weights` that it finds are good to that
  /// of 1.
  GrossSizes(Definition& model, const Vector& weights) : model_(model) {
    for (const Expr weight : weights) {
      if (!weight.is_fixed()) weights_.insert(weight.id);
    }
  }

  Vector of(const Vector& formulas) {
    const auto is_weight = [&](NodeId id) { return weights_.contains(id); };
    for (const NodeId id : reachable_above(model_.graph, ids(formulas), is_weight)) {
      const Expr formula = model_.expr(id);
      Known known = is_weight(id) ? Known{select(formula, formula.number(1), formula), true}
                                  : derive(formula);
      known.is_share = is_weight(id) || is_share(formula);
      known_.set(id, known);
    }
    Vector sizes;
    for (const Expr formula : formulas) sizes.push_back(known_.at(formula.id).size);
    return sizes;
  }

 private:
  struct Known {
    Expr size;
    bool is_signed;
    bool is_share = false;  ///< The weight of a switch, its complement, or a product of such.
  };

  bool is_share(Expr formula) const {
    const Node node = formula.node();
    const auto share = [&](std::size_t k) { return known_.at(node.operand[k]).is_share; };
    switch (node.op) {
      case Op::Input: return formula.is_fixed() && node.slot() >= model_.slot_count();
      case Op::Select: return share(2);
      case Op::Multiply: return share(0) && share(1);
      case Op::Subtract: return formula.operand(0).is(1) && share(1);
      default: return false;
    }
  }

  Known derive(Expr formula) const {
    const Node node = formula.node();
    const auto operand = [&](std::size_t k) { return known_.at(node.operand[k]); };
    if (formula.is_fixed()) return {formula, false};
    // The branch that is not taken has a weight of exactly 0, and adds no rounding.
    if (node.op == Op::Subtract && is_share(formula))
      return {select(formula, 1 + magnitude(operand(1).size), formula), true};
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
      case Op::Power: {
        if (operand(0).size.id == node.operand[0]) return {formula, false};
        // Its relative error is about that of its base, which may round to 0.
        const Expr gross = magnitude(operand(0).size);
        const Expr base = magnitude(formula.operand(0)) + rounding * gross;
        return {power(base, formula.operand(1)) * ratio(gross, base), true};
      }
      case Op::Negate: return {-operand(0).size, true};
      case Op::Input: return {formula, !model_.is_compartment(node.slot())};
      default: return {formula, node.op >= Op::Log && node.op <= Op::Tanh};
    }
  }

  Definition& model_;
  NodeMap<Known> known_;
  std::set<NodeId> weights_;
};

/// For each state, the sum of the rates whose rounding may matter beside its own size: those that
/// are small differences, and those that go on when it is almost empty.
Vector noisy_rates(System& system, const Vector& newton_weights) {
  const std::vector<Route>& routes = system.routes();
  const Vector gross = GrossSizes(system.model(), newton_weights).of(system.network().rates());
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
                     const Step& step, const Vector& newton_weights) {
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
  // A Patankar step leaves a trace in a drained compartment, and a singular rate cannot be followed
  // to 0. Beside what flows through the compartment in the step, both are nothing.
  Vector passing(model.states.size(), h.number(0));
  for (const Switching::Drained& each : integrator.switching.drained) {
    if (!each.is_singular && !step.interior.empty()) continue;
    for (const std::size_t r : system.network().leaving(each.state)) {
      if (system.routes()[r].drains()) passing[each.state] += magnitude(system.routes()[r].rate);
    }
  }
  if (!integrator.switching.drained.empty()) {
    passing = assembly.per_state(system.at(passing, 0, system.states()));
    for (std::size_t i = 0; i < sizes.size(); ++i) sizes[i] += h * passing[i];
  }
  const Vector noise = assembly.per_state(noisy_rates(system, newton_weights));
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
