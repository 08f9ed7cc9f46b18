// A program in which long sums, minima and maxima are single operations.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "engine/program.hpp"

namespace epistep {

struct ArrayForm {
  struct Operation {
    enum class Kind : std::uint8_t {
      Plain,
      Sum,   ///< Of the products of its operands, which come in pairs.
      Fold,  ///< The sum, Min or Max of all its operands, in any order.
    };

    Node node;  ///< Its `op`, and the slot of an input or the value of a constant.
    Kind kind = Kind::Plain;
    bool varies = false;
    std::uint32_t first = 0;
    std::uint32_t count = 0;

    bool is_leaf() const { return kind == Kind::Plain && arity(node.op) == 0; }
  };

  /// An operation varies if it depends on an input that `varies`. A sum becomes a Sum if at least
  /// `fewest_alike` sums have the same number of terms, so that they can be vectorised together.
  ArrayForm(const Program& program, const std::function<bool(const Program::Operation&)>& varies,
            std::size_t fewest_alike);

  std::span<const NodeId> operands(NodeId id) const {
    return std::span(pool).subspan(operations[id].first, operations[id].count);
  }

  std::vector<Operation> operations;  ///< Each after its operands.
  std::vector<NodeId> pool;
  std::vector<Program::Store> stores;
};

}  // namespace epistep
