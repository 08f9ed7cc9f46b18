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
  /// NaN stays NaN.
  Value* at_most(double limit, Value* x) const {
    return ir.CreateSelect(ir.CreateFCmpOLT(number(limit), x), number(limit), x);
  }
  /// The highest power first.
  Value* polynomial(Value* x, std::initializer_list<double> coefficients) const {
    Value* sum = nullptr;
    for (const double coefficient : coefficients)
      sum = sum == nullptr ? number(coefficient) : fma(sum, x, number(coefficient));
    return sum;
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
  // Adding this rounds x / pi to a whole number n, and leaves its parity in the last bit.
  Value* const shifter = on.number(0x1.8p52);
  Value* const shifted = on.fma(x, on.number(std::numbers::inv_pi), shifter);
  Value* const half_turns = ir.CreateFSub(shifted, shifter);
  // Cody and Waite's reduction, with pi in two parts. The result is (-1)^n times that at r.
  Value* const r = on.fma(half_turns, on.number(-1.2246467991473532e-16),
                          on.fma(half_turns, on.number(-std::numbers::pi), x));
  // Taylor's series in r^2, economised by Chebyshev's polynomials up to r = pi / 2. Beyond 1e15,
  // neighbouring numbers are too far apart to mean an angle, and the result is merely bounded.
  Value* const z = on.at_most(2.47, ir.CreateFMul(r, r));
  Value* result = nullptr;
  if (cosine) {
    result =
        on.polynomial(z, {4.6275338105915784e-14, -1.1464678572086617e-11, 2.0876630516342764e-09,
                          -2.7557317761965877e-07, 2.480158729240474e-05, -0.001388888888886056,
                          0.04166666666666633, -0.5, 1});
  } else {
    Value* const series =
        on.polynomial(z, {2.731368945932048e-15, -7.643964258046906e-13, 1.605897712487885e-10,
                          -2.505210761413159e-08, 2.7557319219141012e-06, -0.00019841269841254893,
                          0.008333333333333316, -0.16666666666666666});
    // Rounding must not pass 1, or `1 + sin(t)` would be a negative rate.
    result = on.at_most(1, on.fma(ir.CreateFMul(r, z), series, r));
    result = ir.CreateSelect(ir.CreateFCmpOGT(on.number(-1), result), on.number(-1), result);
  }
  llvm::Type* const words = on.type->getWithNewType(ir.getInt64Ty());
  Value* const sign = ir.CreateShl(ir.CreateBitCast(shifted, words), 63);
  return ir.CreateBitCast(ir.CreateXor(ir.CreateBitCast(result, words), sign), on.type);
}

}  // namespace epistep
