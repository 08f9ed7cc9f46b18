// The classical Runge-Kutta method. Its cubic dense output serves only delays and triggers.
#include "schemes/runge_kutta.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

Step rk4_step(System& system) {
  Stages stages(system);
  stages.add(0.5, {0.5});
  stages.add(0.5, {0, 0.5});
  stages.add(1, {0, 0, 1});
  const Weights b = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
  const Vector change = stages.increment(b);
  return {stages.state(b),
          dense_output(system.x(), change,
                       hermite_bulges(change, stages.scaled_slope(0), stages.scaled_slope(3)))};
}

}  // namespace

const Scheme rk4{.method = {"rk4", "classical Runge-Kutta", 4, never, always},
                 .step = rk4_step,
                 .history_degree = 2,
                 .is_explicit = true};

}  // namespace epistep::schemes
