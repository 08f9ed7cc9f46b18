// Flows from differential equations. A term that one equation loses and another gains is a flow
// between them, and what is left over is a birth or a death.
#pragma once

#include "model/definition.hpp"

namespace epistep {

struct Derivative {
  std::size_t state;
  NodeId formula;
  Place place;
};

/// Adds flows whose sums are those derivatives. Signs are taken at the model's own parameters.
void infer_flows(Definition& model, const std::vector<Derivative>& derivatives);

}  // namespace epistep
