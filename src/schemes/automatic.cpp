// The default: three schemes under one step control (integrate/adaptive/run.hpp). No step or dense
// output is accepted with a negative value, and each of the three keeps totals.
#include "schemes/scheme.hpp"

namespace epistep::schemes {

const Scheme automatic{.method = {"auto", "accurate with no tuning; handles stiffness", 8, always,
                                  always, false, true},
                       .step = [](System& system) { return dop853.step(system); },
                       .history_degree = 7,
                       .error_order = 8,
                       .default_tol = 1e-7,
                       .is_explicit = true,
                       .stiff = &rodas5p,
                       .rescue = &mprk22};

}  // namespace epistep::schemes
