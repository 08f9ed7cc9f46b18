// Kopecz and Meister's MPRK22(1): Heun's method with Patankar weights.
#include "schemes/mprk.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

Step mprk22_step(System& system) {
  const auto [f1, y2, f2, s] = PatankarHeun(system);
  return {.next = s, .error = combine({1, -1}, {s, y2})};
}

}  // namespace

const Scheme mprk22{.method = {"mprk22", "modified Patankar-Runge-Kutta, two stages", 2, always,
                               always, true, true},
                    .step = mprk22_step,
                    .error_order = 2,
                    .default_tol = 1e-4};

}  // namespace epistep::schemes
