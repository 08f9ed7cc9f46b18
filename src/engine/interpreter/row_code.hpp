// A program as operations on rows of lanes, in the order in which they run.
#pragma once

#include <array>

#include "engine/interpreter/instruction_set.hpp"
#include "engine/kernel.hpp"

namespace epistep {

struct RowCode {
  /// A row of the caller's frame, or of the kernel's own scratch frame.
  struct Row {
    std::uint32_t index : 31 = 0;
    bool scratch : 1 = false;
  };
  /// Operands that it does not need repeat the first.
  struct Step {
    Op op;
    Row result;
    std::array<Row, 3> operand;
  };

  explicit RowCode(const Program& program);

  /// With the constants in their rows, and so many `spare` rows after its own.
  std::shared_ptr<Frame> scratch_frame(std::size_t lanes, std::size_t spare = 0) const;
  /// Those of `once`, and then those of `repeated`.
  std::vector<Instruction> instructions(const Frame& frame, const Frame& scratch) const;

  std::vector<std::pair<Row, double>> constants;
  std::vector<Step> once;
  std::vector<Step> repeated;
  std::uint32_t scratch_rows = 0;
};

}  // namespace epistep
