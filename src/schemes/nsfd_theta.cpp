// The theta family of Anguelov et al. (57). With dx = x+ - x, a route from j moves phi times
//   q (theta x_j+ + (1 - theta) x_j)                            if q does not depend on the state,
//   q x_j + hat q dx_j + (1 - hat) x_j grad q . dx              if it does,
// and an inflow f + (1 - hat) grad f . dx.
#include <algorithm>

#include "graph/derivative.hpp"
#include "schemes/linear_step.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

/// The most that q can be under mass action: its value with a whole population in one compartment.
Expr largest_rate(System& system, Expr q) {
  Definition& model = system.model();
  Expr largest = q.number(0);
  const std::vector<Slot> inputs = model.graph.inputs(q.id);
  const std::vector<Population>& populations = system.network().populations();
  for (std::size_t p = 0; p < populations.size(); ++p) {
    const Expr total = populations[p].kind == Population::Kind::Open
                           ? populations[p].total(model)
                           : system.inputs().kept_total[p];
    for (const std::size_t k : populations[p].members) {
      if (!std::ranges::binary_search(inputs, model.state_slot(k))) continue;
      Vector crowded = system.x();
      for (const std::size_t i : populations[p].members) crowded[i] = i == k ? total : q.number(0);
      const Expr rate = system.at({q}, 0, crowded).front();
      largest = greater(select(magnitude(rate) < 1e300, rate, q.number(0)), largest);
    }
  }
  return largest;
}

/// The paper's (67) to (69), from the least Q for which phi < 1 / Q meets the bound (61).
Expr choose_phi(System& system, double theta, double hat) {
  Vector explicit_loss(system.x().size(), system.h().number(0));
  for (const Route& route : system.routes()) {
    if (!route.per_capita) continue;
    const Expr q = *route.per_capita;
    explicit_loss[route.from] += q.depends(on_state) ? (1 - hat) * largest_rate(system, q)
                                                     : (1 - theta) * system.at({q}, 0, {}).front();
  }
  const bool second_order = theta == 0.5 && hat == 0.5;
  return system.use_phi(second_order ? Denominator::Kind::Tanh : Denominator::Kind::Exp,
                        reduce(Op::Greater, explicit_loss));
}

Step nsfd_theta_step(System& system) {
  const double theta = system.options().theta.value_or(0.5);
  const double hat = system.options().theta_hat.value_or(0.5);
  const double c = theta == 0.5 && hat == 0.5 ? 0.5 : 0;
  const Expr phi = choose_phi(system, theta, hat);
  const Vector& x = system.x();
  const Vector formulas = system.network().per_capita_rates(phi);
  const Vector q = system.per_capita(c, x);
  LinearStep step(system);
  for (std::size_t r = 0; r < q.size(); ++r) {
    const Route& route = system.routes()[r];
    const bool has_source = route.from != outside;
    const double implicit = formulas[r].depends(on_state) ? hat : theta;
    const Expr size = has_source ? x[route.from] : phi.number(1);
    if (has_source) step.move(route, route.from, scale(implicit * phi, q[r]));
    Expr known = has_source ? (1 - implicit) * q[r] : q[r];
    for (const auto& [slot, partial] : gradient(formulas[r], on_state)) {
      if (!system.model().is_state(slot) || hat == 1) continue;
      const std::size_t k = system.model().state_index(slot);
      Expr slope = system.at({partial}, c, x).front();
      // That of sqrt(V) is infinite while V is empty, where the term has no part to play.
      if (route.drains()) slope = select(magnitude(slope) < 1e150, slope, slope.number(0));
      step.move(route, k, scale((1 - hat) * phi, slope) * size);
      known -= (1 - hat) * (slope * x[k]);
    }
    step.move(route, scale(phi, known) * size);
  }
  return {step.solve()};
}

}  // namespace

const Scheme nsfd_theta{
    .method = {"nsfd-theta",
               "nonstandard theta method; order 2 with both thetas at 1/2, the default", 2,
               provided("the model is mass action and phi is the default"), always},
    .step = nsfd_theta_step,
    .takes = {"phi", "theta", "theta_hat"}};

}  // namespace epistep::schemes
