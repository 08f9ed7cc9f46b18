// Stands in for this folder in a build without LLVM.
#include "engine/kernel.hpp"
#include "epistep/error.hpp"

namespace epistep {

bool has_jit() { return false; }

std::unique_ptr<Kernel> compile(const Program& /*program*/, std::size_t /*lanes*/) {
  throw InputError("this build has no JIT, as it was made without LLVM; use --engine interpreter");
}

}  // namespace epistep
