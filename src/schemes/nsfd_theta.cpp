// The theta family of Anguelov et al. (57). With dx = x+ - x, a route from j moves phi times
//   q (theta x_j+ + (1 - theta) x_j)                            if q does not depend on the state,
//   q x_j + hat q dx_j + (1 - hat) x_j grad q . dx              if it does,
// and an inflow f + (1 - hat) grad f . dx.
#include <algorithm>

#include "graph/jacobian.hpp"
#include "schemes/largest_rates.hpp"
#include "schemes/linear_step.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

/// Up to so many states, sums over strata are taken term by term.
constexpr std::size_t largest_by_terms = 200;

/// The slope of sqrt(V) is infinite while V is empty, where the term has no part to play.
Expr finite_or_zero(Expr slope) { return select(magnitude(slope) < 1e150, slope, slope.number(0)); }

/// The least Q for which phi < 1 / Q meets the paper's bound (61).
Expr positivity_rate(System& system, double theta, double hat) {
  Vector formulas;
  for (const Route& route : system.routes()) {
    if (route.per_capita) formulas.push_back(*route.per_capita);
  }
  const Vector largest = system.x().size() > largest_by_terms
                             ? bound_largest_rates(system, formulas)
                             : largest_rates(system, formulas);
  Vector explicit_loss(system.x().size(), system.h().number(0));
  std::size_t k = 0;
  for (const Route& route : system.routes()) {
    if (!route.per_capita) continue;
    const double implicit = route.per_capita->depends(on_state) ? hat : theta;
    explicit_loss[route.from] += (1 - implicit) * largest[k++];
  }
  return reduce(Op::Greater, explicit_loss);
}

Step nsfd_theta_step(System& system) {
  const double theta = system.options().theta.value_or(0.5);
  const double hat = system.options().theta_hat.value_or(0.5);
  const bool second_order = theta == 0.5 && hat == 0.5;
  const double c = second_order ? 0.5 : 0;
  // The paper's (67) to (69).
  const Expr phi = system.use_phi(second_order ? Denominator::Kind::Tanh : Denominator::Kind::Exp,
                                  positivity_rate(system, theta, hat));
  const Vector& x = system.x();
  const Vector formulas = system.network().per_capita_rates(phi);
  const Vector q = system.per_capita(c, x);
  const SparseJacobian jacobian(hat == 1 ? Vector{} : formulas, system.model().state_slot(0),
                                x.size(), x.size() > largest_by_terms);
  const Vector slopes = system.at(jacobian.values(), c, x);

  // Each intermediate of the Jacobian is one more unknown: its gradient times the state.
  LinearStep step(system);
  Vector old = x;
  for (std::size_t k = 0; k < jacobian.intermediates; ++k) {
    step.matrix().add_unknown();
    old.push_back(phi.number(0));
  }
  for (std::size_t e = 0; e < slopes.size(); ++e) {
    const auto [row, column, formula] = jacobian.entries[e];
    if (row < q.size()) continue;
    const std::size_t unknown = x.size() + row - q.size();
    step.matrix().move(outside, unknown, column, finite_or_zero(slopes[e]));
    old[unknown] += finite_or_zero(slopes[e]) * old[column];
  }

  for (std::size_t r = 0, e = 0; r < q.size(); ++r) {
    const Route& route = system.routes()[r];
    const bool has_source = route.from != outside;
    const double implicit = formulas[r].depends(on_state) ? hat : theta;
    const Expr size = has_source ? x[route.from] : phi.number(1);
    if (has_source) step.move(route, route.from, scale(implicit * phi, q[r]));
    Expr known = has_source ? (1 - implicit) * q[r] : q[r];
    for (; e < slopes.size() && jacobian.entries[e].row == r; ++e) {
      const std::size_t k = jacobian.entries[e].column;
      const Expr slope = route.drains() ? finite_or_zero(slopes[e]) : slopes[e];
      step.move(route, k, scale((1 - hat) * phi, slope) * size);
      known -= (1 - hat) * (slope * old[k]);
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
