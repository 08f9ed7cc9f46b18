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
    MachineLoop loop = nullptr;
  };

  std::vector<Stretch> stretches;
  std::shared_ptr<void> memory;  ///< Of the loops.
};

/// Where the first vector of a row is.
struct RowPlace {
  bool is_scratch = false;
  std::size_t offset = 0;   ///< In bytes.
  bool moves = false;       ///< The next vector follows it. Otherwise this one serves for all.
  bool is_number = false;   ///< There is only one lane, which all others copy.
  bool is_shifted = false;  ///< It moves, and counts from the loop's third argument.
};

struct RowLayout {
  std::function<RowPlace(RowCode::Row)> place;
  std::size_t vectors;  ///< 0 for a single lane.
  /// The steps of `once` need only one vector, and rows that do not move may be written.
  bool shares_scratch = false;
};

/// Without stretches if the code could not run.
#ifdef __x86_64__
AssembledCode assemble_x86(const RowCode& code, const RowLayout& layout);
#else
inline AssembledCode assemble_x86(const RowCode&, const RowLayout&) { return {}; }
#endif

}  // namespace epistep
