#include "compile/backend.hpp"

#include <limits>

#include "engine/assembler/assembler.hpp"

namespace epistep {
namespace {

/// LLVM's time grows faster than the size of a program.
constexpr std::size_t largest_compiled = 20'000;
/// A shorter program has too few like operations.
constexpr std::size_t smallest_batched = 2000;

}  // namespace

Backend::Backend(const Request& request, std::size_t cost, LaneCounts preferred)
    : engine_(request.solver.engine) {
  const auto operations = static_cast<double>(cost);
  // Measured, in seconds: what compiling saves on an operation, and what it costs.
  const double saved = request.total_steps * operations * (request.single ? 1.5e-9 : 0.08e-9);
  const double spent = 0.01 + 1e-4 * operations;
  jit_ = engine_ == Engine::Jit || (engine_ == Engine::Auto && saved > spent && has_jit());
  if (jit_ && cost > largest_compiled) {
    jit_ = false;
    if (engine_ == Engine::Jit)
      warnings.emplace_back("the model is too large to compile; interpreting it");
  }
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
  return assemble(program, engine_);
}

bool repays_compiling(Engine engine, std::size_t cost, double calls) {
  // With so few lanes, the interpreter is some three times slower than in a sweep.
  const Request request{
      .solver = {.engine = engine}, .single = false, .total_steps = 3 * calls, .is_narrow = true};
  return calls > 0 && cost > 12 && Backend(request, cost, {}).compiles();
}

std::size_t lanes_in_cache(std::size_t states) { return states > 200 ? 8 : states > 20 ? 32 : 128; }

}  // namespace epistep
