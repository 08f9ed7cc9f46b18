// The expression graph: every distinct expression is stored once, after its operands.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "graph/operation.hpp"

namespace epistep {

using NodeId = std::uint32_t;

/// The place of one number in the memory of a run. Inputs read slots and kernels write them.
using Slot = std::uint32_t;

/// What an expression can change with, as a set of bits. None: it is a constant.
enum Dependence : std::uint8_t {
  on_parameters = 1,  ///< Fixed for many steps.
  on_time = 2,
  on_state = 4,    ///< Anything else that a step changes.
  on_weights = 8,  ///< The weights of switches, while they are still unknowns.
  on_step = 16,    ///< What only a user's own scheme may read: its step, and
  on_next = 32,    ///< the state that it solves for.
};

struct Node {
  Op op = Op::Constant;
  std::uint8_t dependence = 0;
  /// An input keeps its slot here, and a constant its bits.
  std::array<NodeId, 3> operand{};

  std::span<const NodeId> operands() const {
    return {operand.data(), static_cast<std::size_t>(arity(op))};
  }
  Slot slot() const { return operand[0]; }
  double value() const { return std::bit_cast<double>(std::array{operand[0], operand[1]}); }
};

class Graph {
 public:
  NodeId constant(double value);
  NodeId input(Slot slot, Dependence dependence);

  /// Folds constants and drops neutral operands. It never reorders, so a formula rounds as written.
  NodeId make(Op op, NodeId a, NodeId b = 0, NodeId c = 0);

  /// A copy, as a reference would not survive the next new node.
  [[gnu::always_inline]] Node operator[](NodeId id) const { return nodes_[id]; }
  std::size_t size() const { return nodes_.size(); }

  std::optional<double> value(NodeId id) const;
  bool is(NodeId id, double number) const { return value(id) == number; }
  bool depends(NodeId id, unsigned on) const { return (nodes_[id].dependence & on) != 0; }
  /// Whether it stays the same from step to step.
  bool is_fixed(NodeId id) const { return !depends(id, on_time | on_state); }

  /// All that the roots need, operands first.
  std::vector<NodeId> reachable(std::span<const NodeId> roots) const;
  /// The slots that the roots read, in increasing order.
  std::vector<Slot> inputs(std::span<const NodeId> roots) const;
  std::vector<Slot> inputs(NodeId root) const { return inputs({&root, 1}); }

 private:
  std::optional<NodeId> simplify(Op op, NodeId a, NodeId b, NodeId c);
  NodeId intern(const Node& node);
  /// The hash saves a look at the node, which is seldom in the cache.
  struct Bucket {
    NodeId id;
    std::uint32_t hash;
  };
  /// That of the node that `matches`, or else a vacant one.
  template <class Matches>
  Bucket& bucket(std::uint32_t hash, const Matches& matches);

  std::vector<Node> nodes_;
  /// Each node lists the first few nodes that have it as their newest operand. Those lie close to
  /// it in memory, so most duplicates are found without the cache misses of a hash table, however
  /// large the graph.
  struct Links {
    NodeId first_user;
    NodeId next;  ///< In the list that it is on itself.
  };
  std::vector<Links> links_;
  std::vector<Bucket> buckets_;  ///< An open-addressed hash set of the others.
  std::size_t hashed_ = 0;
};

}  // namespace epistep
