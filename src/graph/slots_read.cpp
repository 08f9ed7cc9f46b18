#include "graph/slots_read.hpp"

#include <algorithm>

namespace epistep {

SlotsRead::Ranges SlotsRead::ranges_of(const Node& node, const Memo<Ranges>::Operands& operands) {
  if ((node.dependence & on_state) == 0) return {};
  if (node.op == Op::Input) return {{node.slot(), node.slot()}};
  boost::container::static_vector<Ranges::value_type, 3 * most_ranges> all;
  for (const Ranges& each : operands) all.insert(all.end(), each.begin(), each.end());
  std::ranges::sort(all);
  const auto gap_after = [&](std::size_t k) {
    return std::int64_t{all[k + 1].first} - all[k].second;
  };
  // The closest two are joined, while they touch or there are too many.
  while (all.size() > 1) {
    std::size_t closest = 0;
    for (std::size_t k = 1; k + 1 < all.size(); ++k)
      closest = gap_after(k) < gap_after(closest) ? k : closest;
    if (gap_after(closest) > 1 && all.size() <= most_ranges) break;
    all[closest].second = std::max(all[closest].second, all[closest + 1].second);
    all.erase(all.begin() + static_cast<std::ptrdiff_t>(closest) + 1);
  }
  return {all.begin(), all.end()};
}

bool SlotsRead::may_read(NodeId formula, std::span<const Slot> slots) {
  return std::ranges::any_of(ranges_.of(formula, ranges_of), [&](const auto& range) {
    const auto next = std::ranges::lower_bound(slots, range.first);
    return next != slots.end() && *next <= range.second;
  });
}

}  // namespace epistep
