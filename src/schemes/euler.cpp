// The explicit Euler method.
#include "schemes/runge_kutta.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

Step euler_step(System& system) { return {Stages(system).state({1})}; }

}  // namespace

const Scheme euler{.method = {"euler", "explicit Euler", 1, never, always},
                   .step = euler_step,
                   .is_explicit = true};

}  // namespace epistep::schemes
