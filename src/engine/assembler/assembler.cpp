#include "engine/assembler/assembler.hpp"

#include <map>

#include "engine/assembler/x86.hpp"
#include "support/fork.hpp"

namespace epistep {
namespace {

class AssembledKernel : public Kernel {
 public:
  explicit AssembledKernel(const Program& program) : code_(program) {}

  Runner bind(Frame& frame) const override {
    const std::size_t lanes = frame.lanes();
    std::shared_ptr<Frame> scratch = code_.scratch_frame(lanes);
    std::vector<Instruction> instructions = code_.instructions(frame, *scratch);
    return [machine = for_lanes(lanes), rows = frame.row(0), scratch = std::move(scratch),
            instructions = std::move(instructions), lanes, once = code_.once.size(),
            &set = instruction_set()](std::size_t rounds) {
      for (std::size_t round = 0; round == 0 || round < rounds; ++round) {
        for (const auto& [begin, end, loop] : machine.stretches) {
          if (begin < once ? round > 0 : rounds == 0) continue;
          loop != nullptr
              ? loop(rows, scratch->row(0))
              : set.run_lanes(instructions.data() + begin, instructions.data() + end, 1, lanes);
        }
      }
    };
  }

 private:
  AssembledCode for_lanes(std::size_t lanes) const {
    const ForkSafeLock lock(mutex_);
    AssembledCode& own = assembled_[lanes];
#ifdef __x86_64__
    if (own.stretches.empty()) own = assemble_x86(code_, lanes);
#endif
    const std::size_t once = code_.once.size();
    if (own.stretches.empty()) own.stretches = {{0, once}, {once, once + code_.repeated.size()}};
    return own;
  }

  RowCode code_;
  mutable std::mutex mutex_;
  mutable std::map<std::size_t, AssembledCode> assembled_;
};

}  // namespace

std::unique_ptr<Kernel> assemble(const Program& program, Engine engine) {
  // Longer code would not stay in the cache.
  if (engine == Engine::Interpreter || program.operations.size() > 50'000)
    return interpret(program);
  return std::make_unique<AssembledKernel>(program);
}

}  // namespace epistep
