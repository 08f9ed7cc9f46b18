// Dormand and Prince's 5(4) pair with Shampine's dense output: the method of MATLAB's ode45.
#include "schemes/runge_kutta.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

Step dopri5_step(System& system) {
  Stages stages(system);
  stages.add(1.0 / 5, {1.0 / 5});
  stages.add(3.0 / 10, {3.0 / 40, 9.0 / 40});
  stages.add(4.0 / 5, {44.0 / 45, -56.0 / 15, 32.0 / 9});
  stages.add(8.0 / 9, {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729});
  stages.add(1, {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656});
  const Weights b = {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84};
  const Vector next = stages.add(1, b);

  const Vector change = stages.increment(b);
  std::vector<Bulge> bulges =
      hermite_bulges(change, stages.scaled_slope(0), stages.scaled_slope(6));
  bulges.push_back({2, 2,
                    stages.increment({-12715105075.0 / 11282082432, 0, 87487479700.0 / 32700410799,
                                      -10690763975.0 / 1880347072, 701980252875.0 / 199316789632,
                                      -1453857185.0 / 822651844, 69997945.0 / 29380423})});
  return {next, dense_output(system.x(), change, bulges),
          stages.increment({71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200,
                            22.0 / 525, -1.0 / 40})};
}

}  // namespace

const Scheme dopri5{
    .method = {"dopri5", "Dormand-Prince 5(4), as in ode45", 5, never, always, true, true},
    .step = dopri5_step,
    .takes = {"atol"},
    .history_degree = 4,
    .error_order = 5,
    .default_tol = 1e-3,
    .is_explicit = true};

}  // namespace epistep::schemes
