// The `scenario` lines of a model. Those of the source's scenario take effect.
#pragma once

#include "model/language/resolver.hpp"

namespace epistep {

/// Lists the scenarios, and adds the events of that one to the syntax.
void list_scenarios(Syntax& syntax, Definition& model);

/// Before any formula reads a state, as this adds parameters.
void declare_baselines(const Syntax& syntax, Definition& model, Resolver& resolver);

/// Once each has the formula of its declaration.
void change_values(const Syntax& syntax, Definition& model, Resolver& resolver);

}  // namespace epistep
