#include "dynamics/rate_probe.hpp"

#include <set>
#include <utility>

namespace epistep {

RateProbe::RateProbe(const Definition& model, const Tape& rate,
                     const std::vector<std::vector<double>>& points,
                     const std::function<double(std::size_t)>& share)
    : model_(model), rate_(rate), points_(points), users_(rate.nodes().size()) {
  for (const std::vector<double>& point : points) {
    rate.evaluate(values_.emplace_back(), [&](Slot slot) {
      const Slot present = model.present(slot);
      return point[present] *
             (model.is_compartment(present) ? share(model.state_index(present)) : 1);
    });
  }
  for (NodeId id = 0; id < users_.size(); ++id) {
    const Node& node = rate.nodes()[id];
    for (const NodeId operand : node.operands()) users_[operand].push_back(id);
    if (node.op == Op::Input && model.is_compartment(model.present(node.slot())))
      inputs_.emplace(model.state_index(model.present(node.slot())), id);
  }
}

/// In the order of evaluation.
std::vector<NodeId> RateProbe::readers_of(std::size_t compartment) const {
  std::set<NodeId> found;
  for (auto [each, end] = inputs_.equal_range(compartment); each != end; ++each)
    found.insert(each->second);
  // A user comes after its operands, so this reaches those that it adds.
  for (const NodeId id : found) found.insert(users_[id].begin(), users_[id].end());
  return {found.begin(), found.end()};
}

std::vector<double> RateProbe::with(std::size_t compartment, double share) {
  const std::vector<NodeId> readers = readers_of(compartment);
  std::vector<double> before(readers.size());
  std::vector<double> rates;
  for (std::size_t point = 0; point < points_.size(); ++point) {
    std::vector<double>& values = values_[point];
    const double size = points_[point][model_.state_slot(compartment)] * share;
    for (std::size_t k = 0; k < readers.size(); ++k) {
      const Node& node = rate_.nodes()[readers[k]];
      const auto& [a, b, c] = node.operand;
      before[k] = std::exchange(
          values[readers[k]],
          node.op == Op::Input ? size : apply(node.op, values[a], values[b], values[c]));
    }
    rates.push_back(at(point));
    for (std::size_t k = 0; k < readers.size(); ++k) values[readers[k]] = before[k];
  }
  return rates;
}

}  // namespace epistep
