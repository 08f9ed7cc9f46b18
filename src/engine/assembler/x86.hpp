// Machine code for AVX2 and AVX-512.
#pragma once

#include "engine/interpreter/row_code.hpp"

namespace epistep {

struct AssembledCode {
  /// Steps with a loop of their own, or else those that are left to the interpreter. They count
  /// through `once` and then `repeated`.
  struct Stretch {
    std::size_t begin;
    std::size_t end;
    void (*loop)(double* frame, double* scratch) = nullptr;
  };

  std::vector<Stretch> stretches;
  std::shared_ptr<void> memory;  ///< Of the loops.
};

/// Without stretches if the code could not run.
AssembledCode assemble_x86(const RowCode& code, std::size_t lanes, Slot first_uniform);

}  // namespace epistep
