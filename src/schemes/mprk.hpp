// The two stages with which both modified Patankar-Runge-Kutta schemes of Kopecz and Meister begin.
#pragma once

#include "schemes/linear_step.hpp"
#include "schemes/runge_kutta.hpp"

namespace epistep {

struct PatankarHeun {
  Vector f1;
  Vector y2;
  Vector f2;
  Vector result;

  explicit PatankarHeun(System& system)
      : f1(system.rates(0, system.x())),
        // Pat(F1; x), with F1 / x cancelled, so that it holds for empty compartments too.
        y2(linearly_implicit(system, system.h(), system.per_capita(0, system.x()),
                             LinearStep::Recycle::Always)),
        f2(system.rates(1, y2)),
        result(patankar(system, combine({0.5, 0.5}, {f1, f2}), y2)) {}
};

}  // namespace epistep
