// What can be reached along the edges of a directed graph.
#pragma once

#include <algorithm>
#include <cstddef>
#include <unordered_set>
#include <vector>

namespace epistep {

using Members = std::vector<bool>;

class Reachability {
 public:
  explicit Reachability(std::size_t size) : next_(size), previous_(size) {}

  void add(std::size_t from, std::size_t to) {
    next_[from].push_back(to);
    previous_[to].push_back(from);
  }

  /// Each includes the starts.
  Members after(Members starts) const { return spread(next_, std::move(starts)); }
  Members before(Members starts) const { return spread(previous_, std::move(starts)); }

  Members only(std::size_t member) const {
    Members members(next_.size());
    members[member] = true;
    return members;
  }

  // These take only as long as their lists are, for many searches in a large graph. Each lists the
  // starts too, in order. The second keeps to those that are `allowed`.
  std::vector<std::size_t> list_before(std::size_t start) const {
    return list(previous_, {start}, [](std::size_t) { return true; });
  }
  template <class Allowed>
  std::vector<std::size_t> list_after(std::vector<std::size_t> starts,
                                      const Allowed& allowed) const {
    return list(next_, std::move(starts), allowed);
  }

 private:
  using Edges = std::vector<std::vector<std::size_t>>;

  static Members spread(const Edges& edges, Members reached) {
    std::vector<std::size_t> pending;
    for (std::size_t i = 0; i < reached.size(); ++i) {
      if (reached[i]) pending.push_back(i);
    }
    while (!pending.empty()) {
      const std::size_t i = pending.back();
      pending.pop_back();
      for (const std::size_t j : edges[i]) {
        if (!reached[j]) pending.push_back(j);
        reached[j] = true;
      }
    }
    return reached;
  }

  template <class Allowed>
  static std::vector<std::size_t> list(const Edges& edges, std::vector<std::size_t> reached,
                                       const Allowed& allowed) {
    std::unordered_set<std::size_t> seen(reached.begin(), reached.end());
    for (std::size_t k = 0; k < reached.size(); ++k) {
      for (const std::size_t j : edges[reached[k]]) {
        if (allowed(j) && seen.insert(j).second) reached.push_back(j);
      }
    }
    std::ranges::sort(reached);
    return reached;
  }

  Edges next_;
  Edges previous_;
};

inline std::vector<std::size_t> listed(const Members& members) {
  std::vector<std::size_t> list;
  for (std::size_t i = 0; i < members.size(); ++i) {
    if (members[i]) list.push_back(i);
  }
  return list;
}

}  // namespace epistep
