// Predict p by `nsfd`, then solve (I - phi A(p) + D) c = x + phi f + D p: Arenas et al. (9) and
// (10), Farooqi et al. (8) and (10). Two departures from Arenas: (10ii) takes the corrected S, as
// Farooqi's (10) does, and repeated corrections replace p, where steps 6 and 7 overwrite x.
#include "schemes/linear_step.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

constexpr auto recycle = LinearStep::Recycle::IfDeathRatesDiffer;

/// D acts on each compartment that a nonlinear flow leaves. What it displaces goes to the last
/// compartment of the population, which is the papers' R = N - S - I.
std::vector<Route> damped_routes(const System& system) {
  std::vector<bool> damped(system.x().size());
  for (const Route& route : system.routes()) {
    if (route.drains() || (route.per_capita && route.per_capita->depends(on_state))) {
      damped[route.from] = true;
    }
  }
  std::vector<Route> routes;
  for (const Population& population : system.network().populations()) {
    for (const std::size_t j : population.members) {
      const std::size_t last = population.members.back();
      if (damped[j] && j != last) routes.push_back({0, j, last, {}, {}, {}});
    }
  }
  return routes;
}

Step nsfd_pc_step(System& system) {
  const Solver& options = system.options();
  const Expr phi = system.use_phi();
  const Expr damping = phi.number(options.damping.value_or(0));
  const auto correct = [&](const Vector& p) {
    LinearStep corrector(system);
    corrector.move_patankar(scale_all(phi, system.per_capita(1, p)), recycle);
    for (const Route& route : damped_routes(system)) {
      corrector.move(route, route.from, damping);
      corrector.move(route, -(damping * p[route.from]));
    }
    return corrector.solve();
  };
  const Vector p = linearly_implicit(system, phi, system.per_capita(0, system.x()), recycle);
  // A tolerance alone means: go on until it is met.
  const int count = options.corrections.value_or(options.correction_tol ? 100000 : 1);
  return {system.iterate(p, correct, count, options.correction_tol.value_or(0))};
}

}  // namespace

const Scheme nsfd_pc{
    .method = {"nsfd-pc", "nonstandard predictor-corrector; --damping gives up positivity", 1,
               always, always},
    .step = nsfd_pc_step,
    .takes = {"phi", "damping", "corrections", "correction_tol"}};

}  // namespace epistep::schemes
