#include "engine/jit/inline_maths.hpp"

#include <llvm/IR/Module.h>

#include <numbers>

namespace epistep {
namespace {

using llvm::Value;

struct Arithmetic {
  llvm::IRBuilder<>& ir;
  llvm::Type* type;

  Value* number(double value) const { return llvm::ConstantFP::get(type, value); }
  Value* fma(Value* a, Value* b, Value* c) const {
    return ir.CreateIntrinsic(llvm::Intrinsic::fma, {type}, {a, b, c});
  }
};

}  // namespace

Value* refined_quotient(llvm::IRBuilder<>& ir, Value* a, Value* b) {
  const Arithmetic on{ir, b->getType()};
  const auto estimate = ir.GetInsertBlock()->getModule()->getOrInsertFunction(
      "llvm.x86.avx512.rcp14.pd.512", on.type, on.type, on.type, ir.getInt8Ty());
  // With e = 1 - b r, the quotient is a r (1 + e)(1 + e^2), but for a share e^4 < 2^-56.
  Value* const r = ir.CreateCall(estimate, {b, on.number(0), ir.getInt8(0xFF)});
  Value* const e = on.fma(ir.CreateFNeg(b), r, on.number(1));
  Value* const rough = ir.CreateFMul(a, r);
  Value* const better = on.fma(rough, e, rough);
  return on.fma(better, ir.CreateFMul(e, e), better);
}

Value* wave(llvm::IRBuilder<>& ir, Value* x, bool cosine) {
  const Arithmetic on{ir, x->getType()};
  // Adding this rounds to a whole number n, and leaves its parity in the last bit.
  Value* const shifter = on.number(0x1.8p52);
  Value* const inverse_pi = on.number(std::numbers::inv_pi);
  Value* const shifted = cosine ? ir.CreateFAdd(on.fma(x, inverse_pi, on.number(0.5)), shifter)
                                : on.fma(x, inverse_pi, shifter);
  Value* half_turns = ir.CreateFSub(shifted, shifter);
  if (cosine) half_turns = ir.CreateFSub(half_turns, on.number(0.5));
  // Cody and Waite's reduction, with pi in two parts. The result is (-1)^n sin r.
  Value* const r = on.fma(half_turns, on.number(-1.2246467991473532e-16),
                          on.fma(half_turns, on.number(-std::numbers::pi), x));
  Value* const z = ir.CreateFMul(r, r);
  // Taylor's series of (sin r - r) / r^3, economised by Chebyshev's polynomials up to r = pi / 2.
  Value* series = on.number(2.731368945932048e-15);
  for (const double coefficient :
       {-7.643964258046906e-13, 1.605897712487885e-10, -2.505210761413159e-08,
        2.7557319219141012e-06, -0.00019841269841254893, 0.008333333333333316,
        -0.16666666666666666}) {
    series = on.fma(series, z, on.number(coefficient));
  }
  // Rounding must not pass 1, or `1 + cos(t)` would be a negative rate. This also bounds the result
  // beyond 1e15, where neighbouring numbers are too far apart to mean an angle. NaN stays NaN.
  Value* sine = on.fma(ir.CreateFMul(r, z), series, r);
  sine = ir.CreateSelect(ir.CreateFCmpOLT(on.number(1), sine), on.number(1), sine);
  sine = ir.CreateSelect(ir.CreateFCmpOGT(on.number(-1), sine), on.number(-1), sine);
  llvm::Type* const words = on.type->getWithNewType(ir.getInt64Ty());
  Value* const sign = ir.CreateShl(ir.CreateBitCast(shifted, words), 63);
  return ir.CreateBitCast(ir.CreateXor(ir.CreateBitCast(sine, words), sign), on.type);
}

}  // namespace epistep
