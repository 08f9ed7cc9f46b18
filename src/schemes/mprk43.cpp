// Kopecz and Meister's MPRK43(1, 1/2): the three-stage method of Shu and Osher, weighted by the
// result of MPRK22.
#include "schemes/mprk.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

Step mprk43_step(System& system) {
  const auto [f1, y2, f2, s] = PatankarHeun(system);
  const Vector y3 = patankar(system, combine({0.25, 0.25}, {f1, f2}), y2);
  const Vector f3 = system.rates(0.5, y3);
  const Vector next = patankar(system, combine({1.0 / 6, 1.0 / 6, 4.0 / 6}, {f1, f2, f3}), s);
  return {.next = next, .error = combine({1, -1}, {next, s})};
}

}  // namespace

const Scheme mprk43{.method = {"mprk43", "modified Patankar-Runge-Kutta, four stages", 3, always,
                               always, true, true},
                    .step = mprk43_step,
                    .error_order = 3,
                    .default_tol = 1e-6};

}  // namespace epistep::schemes
