// Assignments to slots, lowered to the straight-line code that every engine runs.
#pragma once

#include <span>
#include <vector>

#include "graph/expr.hpp"

namespace epistep {

struct Assignment {
  Slot slot;
  Expr value;
};

/// All assignments read the slots as they were, then write together. A program may be repeated;
/// what does not depend on a slot that it writes is computed once, before the first round.
struct Program {
  struct Operation {
    Node node;              ///< Operands refer to earlier operations.
    bool repeated = false;  ///< It changes from one round to the next.
    bool uniform = false;   ///< It is the same in every lane.
  };
  struct Store {
    Slot slot;
    NodeId operation;
  };

  /// The caller keeps each slot that is marked in `uniform_slots` the same in every lane.
  explicit Program(std::span<const Assignment> assignments,
                   const std::vector<bool>& uniform_slots = {});

  /// The number of operations, constants and inputs apart, or of stores if that is larger.
  std::size_t cost() const;
  /// For each operation, how many others and stores read it.
  std::vector<unsigned> count_uses() const;

  std::vector<Operation> operations;
  std::vector<Store> stores;
  /// The caller promises a single round in each call, so results need not wait for the last.
  bool has_one_round = false;
};

}  // namespace epistep
