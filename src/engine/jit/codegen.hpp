// A program as LLVM IR.
#pragma once

#include <cstddef>

#include "engine/program.hpp"

namespace llvm {
class Module;
}

namespace epistep {

/// Adds `void kernel(double* frame, size_t rounds)` to the module.
void generate_kernel(llvm::Module& module, const Program& program, std::size_t lanes);

}  // namespace epistep
