// The operations of the expression graph, and their meaning on one number.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

namespace epistep {

/// Truth is 1 and falsehood 0; any value but 0 counts as true.
enum class Op : std::uint8_t {
  Constant,
  Input,
  // One operand
  Copy,
  Negate,
  Abs,
  Floor,
  Sqrt,
  Reciprocal,  ///< Of a finite, normal number. An engine may use Newton's iteration.
  Exp,
  Expm1,
  Log,
  Log1p,
  LogGamma,
  Digamma,  ///< The derivative of LogGamma.
  LogPhi,   ///< The logarithm of the standard normal distribution function.
  Sin,
  Cos,
  Atan,
  Tanh,
  // Two operands
  Power,
  Mod,
  Add,
  Subtract,
  Multiply,
  Divide,
  Ratio,    ///< The division of the model language, in which 0/0 is 0.
  Min,      ///< NaN if either operand is.
  Max,      ///< NaN if either operand is.
  Lesser,   ///< a < b ? a : b. One instruction; only a NaN in b survives.
  Greater,  ///< a > b ? a : b.
  // These four take the 64 bits of a number as an unsigned word, for random streams.
  WordXor,
  WordAdd,
  ShiftLeft,  ///< By b, an ordinary number that is the same in every lane.
  ShiftRight,
  Less,
  LessEqual,
  Equal,
  NotEqual,
  And,
  Or,
  // Three operands
  MultiplyAdd,  ///< a * b + c, rounded once where the processor can.
  Select,       ///< a ? b : c
};

constexpr int arity(Op op) {
  return op < Op::Copy ? 0 : op < Op::Power ? 1 : op < Op::MultiplyAdd ? 2 : 3;
}

/// Whether the operation needs a maths library call, rather than one instruction.
constexpr bool is_elementary(Op op) { return op >= Op::Exp && op <= Op::Mod; }

constexpr bool is_truth(Op op) { return op >= Op::Less && op <= Op::Or; }
/// A quotient counts as one.
constexpr bool is_product(Op op) {
  return op == Op::Multiply || op == Op::Divide || op == Op::Ratio;
}

// Both are NaN for a negative number.
double log_gamma(double x);
double digamma(double x);
/// Accurate in both tails.
double log_phi(double x);

// Always inlined: the interpreter compiles it for several instruction sets, which must not mix.
[[gnu::always_inline]] inline double apply(Op op, double a, double b = 0, double c = 0) {
  const auto word = std::bit_cast<std::uint64_t>(a);
  switch (op) {
    case Op::Constant:
    case Op::Input:
    case Op::Copy: return a;
    case Op::Negate: return -a;
    case Op::Abs: return std::fabs(a);
    case Op::Floor: return std::floor(a);
    case Op::Sqrt: return std::sqrt(a);
    case Op::Reciprocal: return 1 / a;
    case Op::Exp: return std::exp(a);
    case Op::Expm1: return std::expm1(a);
    case Op::Log: return std::log(a);
    case Op::Log1p: return std::log1p(a);
    case Op::LogGamma: return log_gamma(a);
    case Op::Digamma: return digamma(a);
    case Op::LogPhi: return log_phi(a);
    case Op::Sin: return std::sin(a);
    case Op::Cos: return std::cos(a);
    case Op::Atan: return std::atan(a);
    case Op::Tanh: return std::tanh(a);
    case Op::Power: return std::pow(a, b);
    case Op::Mod: {
      // The result has the sign of b, as in R and Python.
      const double rest = std::fma(-b, std::floor(a / b), a);
      return (b > 0 ? rest < 0 : rest > 0) ? rest + b : rest;
    }
    case Op::Add: return a + b;
    case Op::Subtract: return a - b;
    case Op::Multiply: return a * b;
    case Op::Divide: return a / b;
    case Op::Ratio: return a == 0 && b == 0 ? 0 : a / b;
    case Op::Min: return a < b || a != a ? a : b;
    case Op::Max: return a > b || a != a ? a : b;
    case Op::Lesser: return a < b ? a : b;
    case Op::Greater: return a > b ? a : b;
    case Op::WordXor: return std::bit_cast<double>(word ^ std::bit_cast<std::uint64_t>(b));
    case Op::WordAdd: return std::bit_cast<double>(word + std::bit_cast<std::uint64_t>(b));
    case Op::ShiftLeft: return std::bit_cast<double>(word << static_cast<unsigned>(b));
    case Op::ShiftRight: return std::bit_cast<double>(word >> static_cast<unsigned>(b));
    case Op::Less: return a < b ? 1 : 0;
    case Op::LessEqual: return a <= b ? 1 : 0;
    case Op::Equal: return a == b ? 1 : 0;
    case Op::NotEqual: return a != b ? 1 : 0;
    case Op::And: return a != 0 && b != 0 ? 1 : 0;
    case Op::Or: return a != 0 || b != 0 ? 1 : 0;
    case Op::MultiplyAdd:
// As the vectors and the assembler do. Clang does not define __FP_FAST_FMA.
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA)
      return std::fma(a, b, c);
#else
      return a * b + c;
#endif
    case Op::Select: return a != 0 ? b : c;
  }
  return a;
}

}  // namespace epistep
