// A value for some of a graph's nodes.
#pragma once

#include <array>
#include <optional>
#include <unordered_map>

#include "graph/graph.hpp"

namespace epistep {

/// The nodes of a formula mostly have consecutive numbers, so they share an entry of the hash
/// table. That keeps a large model in the cache, and a few nodes of a large graph still cost
/// little.
template <class Value>
class NodeMap {
 public:
  /// Null if it has none.
  const Value* find(NodeId id) const {
    const auto block = blocks_.find(id / together);
    if (block == blocks_.end()) return nullptr;
    const std::optional<Value>& entry = block->second[id % together];
    return entry ? &*entry : nullptr;
  }
  bool contains(NodeId id) const { return find(id) != nullptr; }
  const Value& at(NodeId id) const { return blocks_.at(id / together)[id % together].value(); }

  const Value& set(NodeId id, Value value) {
    std::optional<Value>& entry = blocks_[id / together][id % together];
    if (!entry) ++size_;
    return entry.emplace(std::move(value));
  }

  std::size_t size() const { return size_; }

 private:
  static constexpr NodeId together = sizeof(Value) <= 16 ? 32 : 8;

  std::unordered_map<NodeId, std::array<std::optional<Value>, together>> blocks_;
  std::size_t size_ = 0;
};

}  // namespace epistep
