// Modified Patankar deferred correction (Oeffner and Torlo, 2020), on Gauss-Lobatto nodes. Each
// correction k gains one order:  y(m, k) = Pat(sum over r of theta(m, r) F(y(r, k - 1)); y(m, k -
// 1)). The paper runs a flow backwards for each negative theta. Here a flow is summed over the
// nodes first. Its exact integral is not negative, so 0 is closer to that than a negative sum is.
#include "schemes/linear_step.hpp"
#include "schemes/runge_kutta.hpp"
#include "schemes/scheme.hpp"

namespace epistep {

std::vector<std::vector<double>> lobatto_integrals(std::size_t degree) {
  const auto [nodes, weights] = history_nodes(degree);
  std::vector<std::vector<double>> theta(nodes.size(), std::vector<double>(nodes.size()));
  for (std::size_t m = 1; m <= degree; ++m) {
    for (std::size_t r = 0; r <= degree; ++r) {
      for (std::size_t k = 0; k <= degree; ++k)
        theta[m][r] += nodes[m] * weights[k] * lagrange(nodes, r, nodes[m] * nodes[k], false);
    }
  }
  return theta;
}

namespace schemes {
namespace {

Step mpdec_step(System& system) {
  const int order = system.options().order.value_or(mpdec.method.order);
  const std::size_t last = (order + 1) / 2;
  const std::vector<double> nodes = history_nodes(last).first;
  const std::vector<std::vector<double>> theta = lobatto_integrals(last);
  std::vector<Vector> y(last + 1, system.x());
  std::vector<Vector> rates(last + 1, system.rates(0, system.x()));
  const Vector per_capita = system.per_capita(0, system.x());
  for (std::size_t m = 1; m <= last; ++m)
    y[m] =
        linearly_implicit(system, nodes[m] * system.h(), per_capita, LinearStep::Recycle::Always);
  const Definition& model = system.model();
  for (int k = 2; k <= order; ++k) {
    for (std::size_t m = 1; m <= last; ++m) rates[m] = system.rates(nodes[m], y[m]);
    for (std::size_t m = k == order ? last : 1; m <= last; ++m) {
      Vector means = combine(theta[m], rates);
      for (std::size_t r = 0; r < means.size() && m < last; ++r) {
        if (!model.is_signed(model.flows[system.routes()[r].flow])) means[r] = greater(0, means[r]);
      }
      y[m] = patankar(system, means, y[m]);
    }
  }
  return {y[last]};
}

}  // namespace

const Scheme mpdec{.method = {"mpdec", "modified Patankar deferred correction, of --order 2 to 8",
                              4, always, always},
                   .step = mpdec_step,
                   .takes = {"order"}};

}  // namespace schemes
}  // namespace epistep
