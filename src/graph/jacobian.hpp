// A sparse Jacobian of many formulas. If each of n strata reads a sum over all, the plain Jacobian
// has n^2 entries. Here such a sum is an intermediate with a row and a column of its own, which is
// a term of rank one with 2 n entries.
#pragma once

#include "graph/expr.hpp"

namespace epistep {

struct SparseJacobian {
  /// Rows from `formulas.size()` on, and columns from `count` on, are those of the intermediates.
  struct Entry {
    std::size_t row;
    std::size_t column;
    Expr value;
  };

  /// By the `count` inputs from slot `first` on, which depend `on` those things.
  SparseJacobian(const Vector& formulas, Slot first, std::size_t count, bool with_intermediates,
                 unsigned on = on_state);

  Vector values() const;

  std::vector<Entry> entries;  ///< By row. An intermediate reads only those before it.
  std::size_t intermediates = 0;
};

}  // namespace epistep
