// Heun's method: the Euler predictor-corrector of Farooqi et al., and the RK2 of Anguelov et al.
#include "schemes/runge_kutta.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

Step heun_step(System& system) {
  Stages stages(system);
  stages.add(1, {1});
  return {stages.state({0.5, 0.5})};
}

}  // namespace

const Scheme heun{.method = {"heun", "Euler predictor-corrector", 2, never, always},
                  .step = heun_step,
                  .is_explicit = true};

}  // namespace epistep::schemes
