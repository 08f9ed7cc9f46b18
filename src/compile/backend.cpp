#include "compile/backend.hpp"

#include <limits>

#include "engine/assembler/assembler.hpp"
#include "support/fork.hpp"

namespace epistep {
namespace {

/// LLVM's time grows faster than the size of a program.
constexpr std::size_t largest_compiled = 20'000;
/// A shorter program has too few like operations.
constexpr std::size_t smallest_batched = 2000;

/// Measured, in seconds.
double compile_time(std::size_t cost) { return 0.01 + 1e-4 * static_cast<double>(cost); }

/// For a single run whose length is not known. It goes on under the JIT once it has taken so many
/// rounds that compiling at its start would have repaid. Each run counts its own, so that no result
/// depends on the runs before.
class CompiledLater : public Kernel {
 public:
  CompiledLater(Program program, std::unique_ptr<Kernel> first)
      : program_(std::move(program)), first_(std::move(first)) {
    const double saved = has_assembler() ? 0.07e-9 : 1.5e-9;
    const std::size_t cost = std::max<std::size_t>(program_.cost(), 1);
    break_even_ =
        static_cast<std::size_t>(compile_time(cost) / (saved * static_cast<double>(cost)));
  }

  Runner bind(Frame& frame) const override {
    return [this, &frame, run = first_->bind(frame),
            taken = std::size_t{0}](std::size_t rounds) mutable {
      const bool was_short = taken < break_even_;
      taken += rounds;
      if (was_short && taken >= break_even_ && has_jit()) run = compiled().bind(frame);
      run(rounds);
    };
  }

 private:
  const Kernel& compiled() const {
    const ForkSafeLock lock(mutex_);
    if (!compiled_) compiled_ = compile(program_, 1);
    return *compiled_;
  }

  Program program_;
  std::unique_ptr<Kernel> first_;
  std::size_t break_even_;
  mutable std::mutex mutex_;
  mutable std::unique_ptr<Kernel> compiled_;
};

}  // namespace

Backend::Backend(const Request& request, std::size_t cost, LaneCounts preferred)
    : engine_(request.solver.engine) {
  const auto operations = static_cast<double>(cost);
  // Measured, in seconds: what compiling saves on an operation.
  const double saved = request.total_steps * operations * (request.single ? 1.5e-9 : 0.08e-9);
  jit_ = engine_ == Engine::Jit ||
         (engine_ == Engine::Auto && saved > compile_time(cost) && has_jit());
  if (jit_ && cost > largest_compiled) {
    jit_ = false;
    if (engine_ == Engine::Jit)
      warnings.emplace_back("the model is too large to compile; interpreting it");
  }
  may_compile_later_ = engine_ == Engine::Auto && request.single && cost <= largest_compiled;
  if (request.single) return;
  lanes = request.is_narrow ? jit_block : jit_ ? preferred.jit : preferred.interpreter;
}

Backend Backend::across_states(const Request& request) {
  Backend backend(request, std::numeric_limits<std::size_t>::max(), {1, 1});
  backend.lanes = 1;
  return backend;
}

std::unique_ptr<Kernel> Backend::kernel(const Program& program) const {
  if (jit_ && program.cost() <= largest_compiled) return compile(program, lanes);
  if (lanes == 1 && program.cost() >= smallest_batched) return interpret_in_batches(program);
  std::unique_ptr<Kernel> kernel = assemble(program, engine_);
  return may_compile_later_ ? std::make_unique<CompiledLater>(program, std::move(kernel))
                            : std::move(kernel);
}

bool repays_compiling(Engine engine, std::size_t cost, double calls) {
  // With so few lanes, the interpreter is some three times slower than in a sweep.
  const Request request{
      .solver = {.engine = engine}, .single = false, .total_steps = 3 * calls, .is_narrow = true};
  return calls > 0 && cost > 12 && Backend(request, cost, {}).compiles();
}

std::size_t lanes_in_cache(std::size_t states) { return states > 200 ? 8 : states > 20 ? 32 : 128; }

}  // namespace epistep
