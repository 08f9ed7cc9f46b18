// The engine that needs no compilation: each instruction is one loop over a row of lanes.
#include "engine/interpreter/row_code.hpp"

namespace epistep {
namespace {

class Interpreter : public Kernel {
 public:
  explicit Interpreter(const Program& program) : code_(program) {}

  Runner bind(Frame& frame) const override {
    const std::size_t lanes = frame.lanes();
    std::shared_ptr<Frame> scratch = code_.scratch_frame(lanes);
    std::vector<Instruction> instructions = code_.instructions(frame, *scratch);
    return [scratch = std::move(scratch), instructions = std::move(instructions), lanes,
            once = code_.once.size(), &set = instruction_set()](std::size_t rounds) {
      const Instruction* const begin = instructions.data();
      const Instruction* const end = begin + instructions.size();
      if (lanes == 1) {
        set.run_single(begin, begin + once, 1);
        set.run_single(begin + once, end, rounds);
      } else {
        set.run_lanes(begin, begin + once, 1, lanes);
        set.run_lanes(begin + once, end, rounds, lanes);
      }
    };
  }

 private:
  RowCode code_;
};

}  // namespace

std::unique_ptr<Kernel> interpret(const Program& program) {
  return std::make_unique<Interpreter>(program);
}

}  // namespace epistep
