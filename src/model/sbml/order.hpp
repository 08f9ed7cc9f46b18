#pragma once

#include "model/sbml/document.hpp"

namespace epistep::sbml {

/// The entities, each after those in the formula that `uses` gives. It refuses a circle, and a
/// chain so long that following it would exhaust the stack.
std::vector<Entity*> in_order_of_use(Document& document,
                                     const std::function<Formula(const Entity&)>& uses);

}  // namespace epistep::sbml
