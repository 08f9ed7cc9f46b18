// A rate at some test points, as one compartment after another is changed.
#pragma once

#include <functional>
#include <map>
#include <vector>

#include "graph/tape.hpp"
#include "model/definition.hpp"

namespace epistep {

/// A change works out again only what reads the compartment, which is little of a sum over strata.
class RateProbe {
 public:
  /// Each point has a value for every slot, and each compartment is multiplied by its `share`.
  RateProbe(const Definition& model, const Tape& rate,
            const std::vector<std::vector<double>>& points,
            const std::function<double(std::size_t)>& share);

  double at(std::size_t point) const { return values_[point][rate_.outputs().front()]; }
  /// At each point, with another share of that compartment.
  std::vector<double> with(std::size_t compartment, double share);

 private:
  std::vector<NodeId> readers_of(std::size_t compartment) const;

  const Definition& model_;
  const Tape& rate_;
  const std::vector<std::vector<double>>& points_;
  std::vector<std::vector<double>> values_;    ///< By point and node.
  std::multimap<std::size_t, NodeId> inputs_;  ///< By compartment.
  std::vector<std::vector<NodeId>> users_;
};

}  // namespace epistep
