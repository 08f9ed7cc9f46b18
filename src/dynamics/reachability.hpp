// What can be reached along the edges of a directed graph.
#pragma once

#include <cstddef>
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
