// In declared order, x_i+ = (x_i + phi in_i) / (1 + phi sum q), with each q at the old state and
// each source at its newest value: Ali et al. (4.5) and (4.6). The paper prints mu - beta I in the
// denominator of (4.5), where its derivation gives mu + beta I.
#include "schemes/linear_step.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

Step nsfd_sequential_step(System& system) {
  const Expr phi = system.use_phi();
  const Vector coefficients = scale_all(phi, system.per_capita(0, system.x()));
  const std::vector<Route>& routes = system.routes();
  Vector x = system.x();
  std::vector<std::vector<std::size_t>> entering(x.size());
  std::vector<Vector> denominators(x.size(), {phi.number(1)});
  for (std::size_t r = 0; r < routes.size(); ++r) {
    const bool returns = routes[r].from == routes[r].to;
    if (routes[r].from != outside && !returns)
      denominators[routes[r].from].push_back(coefficients[r]);
    if (routes[r].to != outside && !returns) entering[routes[r].to].push_back(r);
    // Counters come after all compartments, so they count what left the source.
    for (const std::size_t counter : routes[r].counters) entering[counter].push_back(r);
  }
  for (std::size_t i = 0; i < x.size(); ++i) {
    for (const std::size_t r : entering[i]) {
      x[i] += routes[r].counted(routes[r].from == outside ? coefficients[r]
                                                          : coefficients[r] * x[routes[r].from]);
    }
    x[i] = x[i] * reciprocal(sum(denominators[i]));
  }
  return {system.without_traces(x)};
}

}  // namespace

const Scheme nsfd_sequential{
    .method = {"nsfd-sequential", "nonstandard, one compartment after another", 1, always,
               provided("no flow runs back up the declared order")},
    .step = nsfd_sequential_step,
    .takes = {"phi"}};

}  // namespace epistep::schemes
