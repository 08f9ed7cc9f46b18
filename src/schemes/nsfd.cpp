// (I - phi A(x)) x+ = x + phi f: Anguelov et al. (24), Arenas et al. (6), Farooqi et al. (7).
#include "schemes/linear_step.hpp"
#include "schemes/scheme.hpp"

namespace epistep::schemes {
namespace {

Step nsfd_step(System& system) {
  const Expr phi = system.use_phi();
  return {linearly_implicit(system, phi, system.per_capita(0, system.x()),
                            LinearStep::Recycle::IfDeathRatesDiffer)};
}

}  // namespace

const Scheme nsfd{
    .method = {"nsfd", "nonstandard finite differences, linearly implicit", 1, always, always},
    .step = nsfd_step,
    .takes = {"phi"}};

}  // namespace epistep::schemes
