// The stochastic methods. Their steps are in integrate/stochastic.
#include "schemes/scheme.hpp"

namespace epistep::schemes {

const Scheme gillespie{
    .method = {"gillespie", "stochastic and exact, event by event", 0, always, always, false},
    .is_stochastic = true};

const Scheme binomial{.method = {"binomial", "stochastic, in fixed steps", 1, always, always},
                      .is_stochastic = true};

}  // namespace epistep::schemes
