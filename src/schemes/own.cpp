// The scheme of a model's `scheme:` lines. Linear equations are solved exactly, and others by
// Newton's method from the present state.
#include <cmath>

#include "schemes/own_equations.hpp"
#include "schemes/runge_kutta.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

constexpr std::size_t most_iterations = 60;

Step own_step(System& system) {
  Definition& model = system.model();
  const OwnEquations equations(model);
  const Expr phi = system.use_phi();
  const Vector& x = system.x();
  const Tape solution(model.graph, equations.solution);
  const auto improve = [&](Vector y) {
    const Vector solved = solution.substitute(model.graph, [&](Expr input) {
      const Slot slot = input.node().slot();
      if (!input.depends(on_step)) return system.at({input}, 0, x).front();
      if (slot == Definition::phi_slot) return phi;
      if (slot == Definition::step_slot) return system.h();
      const Slot now = slot ^ Definition::next_bit;
      return Definition::is_lag(now) ? system.history(now, 1, false) : y[model.state_index(now)];
    });
    for (std::size_t k = 0; k < solved.size(); ++k) y[equations.unknowns[k]] = solved[k];
    return y;
  };
  const Vector last = equations.is_linear || system.inputs().is_linearised
                          ? x
                          : system.iterate(x, improve, most_iterations, 1e-9, true);
  // One more iteration gives the last digits, and the exact derivatives that a fit needs.
  Vector next = improve(last);
  for (const std::size_t i : equations.unknowns) {
    if (last[i].id == x[i].id) continue;
    const Expr has_converged =
        magnitude(next[i] - last[i]) <= 1e-8 * (magnitude(next[i]) + magnitude(x[i]));
    next[i] = select(has_converged, next[i], phi.number(std::nan("")));
  }

  // The equations do not tell what each flow moves, so it is counted by the trapezoidal rule. A
  // variable without an equation takes Euler's step.
  const Network& network = system.network();
  const Vector before = system.at(network.rates(), 0, x);
  const Vector slopes = network.net(before);
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (next[i].id == x[i].id && model.states[i].kind == State::Kind::Variable &&
        !std::ranges::binary_search(equations.unknowns, i))
      next[i] = x[i] + system.h() * slopes[i];
  }
  const Vector counted =
      network.net(combine({0.5, 0.5}, {before, system.at(network.rates(), 1, next)}));
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (model.states[i].is_counter()) next[i] = x[i] + system.h() * counted[i];
  }
  return {next};
}

}  // namespace

const Scheme own{.method = {"own", "the model's own 'scheme:' lines", 1, never, never},
                 .step = own_step,
                 .takes = {"phi"}};

}  // namespace epistep::schemes
