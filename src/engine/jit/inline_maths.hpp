// Functions that the JIT writes out in place, where the instruction or a call would cost more.
#pragma once

#include <llvm/IR/IRBuilder.h>

namespace epistep {

/// a / b for a finite, normal b, on AVX-512, which divides at a quarter of the rate at which it can
/// refine its 14-bit estimate. The error is about one unit in the last place.
llvm::Value* refined_quotient(llvm::IRBuilder<>& ir, llvm::Value* a, llvm::Value* b);

/// The sine or cosine of a vector, within 3e-16, on a processor that fuses products with sums. A
/// seasonal model has one at every stage, and a call would spill all registers each time.
llvm::Value* wave(llvm::IRBuilder<>& ir, llvm::Value* x, bool cosine);

}  // namespace epistep
