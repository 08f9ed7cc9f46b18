// A quick test that a formula does not read some slots. A search for one stratum then goes down
// only one branch of a sum over all strata.
#pragma once

#include <boost/container/static_vector.hpp>
#include <span>

#include "graph/memo.hpp"

namespace epistep {

class SlotsRead {
 public:
  explicit SlotsRead(const Graph& graph) : ranges_(graph) {}

  /// Whether it may read any of those that a step changes among the `slots`, which are in order.
  bool may_read(NodeId formula, std::span<const Slot> slots);

 private:
  static constexpr std::size_t most_ranges = 6;
  /// The first and last slot of each, in order. They cover what a node reads, and may cover more.
  using Ranges = boost::container::static_vector<std::pair<Slot, Slot>, most_ranges>;

  static Ranges ranges_of(const Node& node, const Memo<Ranges>::Operands& operands);

  Memo<Ranges> ranges_;
};

}  // namespace epistep
