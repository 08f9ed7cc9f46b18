// The interpreter's inner loops, of which there is one set for each kind of processor.
#pragma once

#include <cstddef>

#include "graph/operation.hpp"

namespace epistep {

/// Operands point to rows of lanes. Unused ones point to any row.
struct Instruction {
  Op op;
  double* result;
  const double* a;
  const double* b;
  const double* c;
};

struct InstructionSet {
  const char* name;
  std::size_t vector_width;
  /// Runs the instructions in order, `rounds` times, on rows of one lane.
  void (*run_single)(const Instruction* begin, const Instruction* end, std::size_t rounds);
  /// The same on aligned rows of a whole number of vectors.
  void (*run_lanes)(const Instruction* begin, const Instruction* end, std::size_t rounds,
                    std::size_t lanes);
};

/// The best set that this processor runs. The environment variable EPISTEP_SIMD may name a lesser
/// one: `avx2` or `baseline`.
const InstructionSet& instruction_set();

}  // namespace epistep
