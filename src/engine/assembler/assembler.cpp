#include "engine/assembler/assembler.hpp"

#include <algorithm>
#include <atomic>
#include <map>

#include "engine/assembler/x86.hpp"
#include "support/fork.hpp"

namespace epistep {
namespace {

class AssembledKernel : public Kernel {
 public:
  AssembledKernel(const Program& program, Slot first_uniform)
      : code_(program),
        first_uniform_(first_uniform),
        interpreted_{{{0, code_.once.size()},
                      {code_.once.size(), code_.once.size() + code_.repeated.size()}}} {}

  Runner bind(Frame& frame) const override {
    const std::size_t lanes = frame.lanes();
    std::shared_ptr<Frame> scratch = code_.scratch_frame(lanes);
    std::vector<Instruction> instructions = code_.instructions(frame, *scratch);
    return [this, machine = static_cast<const AssembledCode*>(nullptr), rows = frame.row(0),
            scratch = std::move(scratch), instructions = std::move(instructions), lanes,
            once = code_.once.size(), &set = instruction_set()](std::size_t rounds) mutable {
      if (machine == nullptr && has_repaid(rounds, lanes)) machine = &for_lanes(lanes);
      const auto& stretches = (machine == nullptr ? interpreted_ : *machine).stretches;
      const Instruction* const first = instructions.data();
      for (std::size_t round = 0; round == 0 || round < rounds; ++round) {
        for (const auto& [begin, end, loop] : stretches) {
          if (begin < once ? round > 0 : rounds == 0) continue;
          if (loop != nullptr) {
            loop(rows, scratch->row(0), nullptr);
          } else if (lanes == 1) {
            set.run_single(first + begin, first + end, 1);
          } else {
            set.run_lanes(first + begin, first + end, 1, lanes);
          }
        }
      }
    };
  }

 private:
  /// The program is interpreted until that has cost about as much as assembling it.
  bool has_repaid(std::size_t rounds, std::size_t lanes) const {
    constexpr std::size_t break_even = 300;
    const std::size_t work = std::max<std::size_t>(rounds, 1) * (1 + lanes / 16);
    return work_.fetch_add(work, std::memory_order_relaxed) + work > break_even;
  }

  RowLayout layout(std::size_t lanes) const {
    std::vector<bool> is_constant(code_.scratch_rows);
    for (const auto& [row, value] : code_.constants) is_constant[row.index] = true;
    // Of a row that is the same in all lanes, only the first vector need be in the cache.
    const auto place = [=, this](RowCode::Row row) -> RowPlace {
      const bool is_uniform = row.scratch ? is_constant[row.index] : row.index >= first_uniform_;
      return {row.scratch, row.index * lanes * sizeof(double), !is_uniform || lanes == 1,
              lanes == 1};
    };
    return {place, lanes == 1 ? 0 : lanes / instruction_set().vector_width};
  }

  const AssembledCode& for_lanes(std::size_t lanes) const {
    const ForkSafeLock lock(mutex_);
    AssembledCode& own = assembled_[lanes];
    if (own.stretches.empty() && (lanes == 1 || lanes % widest_vector == 0))
      own = assemble_x86(code_, layout(lanes));
    if (own.stretches.empty()) own = interpreted_;
    return own;
  }

  RowCode code_;
  Slot first_uniform_;
  AssembledCode interpreted_;
  mutable std::atomic<std::size_t> work_ = 0;
  mutable std::mutex mutex_;
  mutable std::map<std::size_t, AssembledCode> assembled_;
};

}  // namespace

bool has_assembler() { return instruction_set().vector_width >= 4; }

std::unique_ptr<Kernel> assemble(const Program& program, Engine engine, Slot first_uniform) {
  // Longer code would not stay in the cache.
  if (engine == Engine::Interpreter || program.operations.size() > 50'000)
    return interpret(program);
  return std::make_unique<AssembledKernel>(program, first_uniform);
}

}  // namespace epistep
