#include "inference/start_formulas.hpp"

#include <algorithm>

#include "model/distributed_delays.hpp"

namespace epistep {

StartFormulas::StartFormulas(const Definition& model, Graph& graph,
                             const std::map<Slot, double>& given, const std::vector<Slot>& unknowns,
                             const Vector& values, double start_time,
                             const std::vector<NodeId>* only_for)
    : graph_(graph), settled_{{time_slot, graph.constant(start_time)}}, built_(model.graph) {
  for (const auto& [slot, value] : given) settled_[slot] = graph.constant(value);
  for (std::size_t j = 0; j < unknowns.size(); ++j) settled_[unknowns[j]] = values[j].id;
  const std::vector<Slot> needed =
      only_for != nullptr ? parameters_behind(model, *only_for) : std::vector<Slot>();
  for (const Slot slot : model.initial_order) {
    if (!settled_.contains(slot) &&
        (only_for == nullptr || std::ranges::binary_search(needed, slot)))
      settled_.emplace(slot, (*this)(model.quantity(slot).value).id);
  }
}

Expr StartFormulas::operator()(NodeId formula) {
  const auto read = [&](Slot slot) { return of_slot(slot).id; };
  return {&graph_, rebuild_on(graph_, built_, formula, read)};
}

Expr StartFormulas::of_slot(Slot slot) {
  const auto found = settled_.find(slot);
  return {&graph_, found != settled_.end() ? found->second : graph_.constant(0)};
}

}  // namespace epistep
