// Compiled once for each instruction set, which EPISTEP_SET names. Everything here has internal
// linkage or is inlined, so that the linker cannot hand one set's code to another.
#include <hwy/highway.h>

#ifdef __AVX2__
#include <sleef.h>
#endif

#include "engine/interpreter/instruction_set.hpp"

namespace epistep {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, 8> tag;
using V = hn::Vec<decltype(tag)>;

template <class Function>
HWY_INLINE void each_vector(const Instruction& instruction, std::size_t lanes, Function function) {
  const auto [op, result, a, b, c] = instruction;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < lanes; i += hn::Lanes(tag)) {
    const V value = function(hn::Load(tag, a + i), hn::Load(tag, b + i), hn::Load(tag, c + i));
    hn::Store(value, tag, result + i);
  }
}

// SLEEF's "finz" functions give each lane the same bits whatever its neighbours hold.
#if defined(__AVX512F__)
#define EPISTEP_SLEEF(name, accuracy) Sleef_finz_##name##d8_##accuracy##avx512f
#elif defined(__AVX2__)
#define EPISTEP_SLEEF(name, accuracy) Sleef_finz_##name##d4_##accuracy##avx2
#endif

#define EPISTEP_CASE(name, value)                                                                 \
  case Op::name:                                                                                  \
    each_vector(                                                                                  \
        instruction, lanes,                                                                       \
        [&]([[maybe_unused]] V a, [[maybe_unused]] V b, [[maybe_unused]] V c) { return value; }); \
    break

HWY_INLINE void execute(const Instruction& instruction, std::size_t lanes) {
  const V zero = hn::Zero(tag);
  const V one = hn::Set(tag, 1.0);
  switch (instruction.op) {
    EPISTEP_CASE(Copy, a);
    EPISTEP_CASE(Negate, hn::Neg(a));
    EPISTEP_CASE(Abs, hn::Abs(a));
    EPISTEP_CASE(Sqrt, hn::Sqrt(a));
    EPISTEP_CASE(Reciprocal, hn::Div(one, a));
    EPISTEP_CASE(Add, hn::Add(a, b));
    EPISTEP_CASE(Subtract, hn::Sub(a, b));
    EPISTEP_CASE(Multiply, hn::Mul(a, b));
    EPISTEP_CASE(Divide, hn::Div(a, b));
    EPISTEP_CASE(Ratio, hn::IfThenZeroElse(hn::And(a == zero, b == zero), hn::Div(a, b)));
    EPISTEP_CASE(Min, hn::IfThenElse(hn::Or(a < b, hn::IsNaN(a)), a, b));
    EPISTEP_CASE(Max, hn::IfThenElse(hn::Or(a > b, hn::IsNaN(a)), a, b));
    EPISTEP_CASE(Lesser, hn::IfThenElse(a < b, a, b));
    EPISTEP_CASE(Greater, hn::IfThenElse(a > b, a, b));
    EPISTEP_CASE(Less, hn::IfThenElseZero(a < b, one));
    EPISTEP_CASE(LessEqual, hn::IfThenElseZero(a <= b, one));
    EPISTEP_CASE(Equal, hn::IfThenElseZero(a == b, one));
    EPISTEP_CASE(NotEqual, hn::IfThenZeroElse(a == b, one));
    EPISTEP_CASE(And, hn::IfThenZeroElse(hn::Or(a == zero, b == zero), one));
    EPISTEP_CASE(Or, hn::IfThenZeroElse(hn::And(a == zero, b == zero), one));
    EPISTEP_CASE(MultiplyAdd, hn::MulAdd(a, b, c));
    EPISTEP_CASE(Select, hn::IfThenElse(a == zero, c, b));
#ifdef EPISTEP_SLEEF
    EPISTEP_CASE(Floor, hn::Floor(a));
    EPISTEP_CASE(Exp, V{EPISTEP_SLEEF(exp, u10)(a.raw)});
    EPISTEP_CASE(Expm1, V{EPISTEP_SLEEF(expm1, u10)(a.raw)});
    EPISTEP_CASE(Log, V{EPISTEP_SLEEF(log, u35)(a.raw)});
    EPISTEP_CASE(Sin, V{EPISTEP_SLEEF(sin, u35)(a.raw)});
    EPISTEP_CASE(Cos, V{EPISTEP_SLEEF(cos, u35)(a.raw)});
    EPISTEP_CASE(Tanh, V{EPISTEP_SLEEF(tanh, u10)(a.raw)});
    EPISTEP_CASE(Power, V{EPISTEP_SLEEF(pow, u10)(a.raw, b.raw)});
#endif
    default:
      for (std::size_t i = 0; i < lanes; ++i) {
        instruction.result[i] = apply(instruction.op, instruction.a[i], instruction.b[i]);
      }
  }
}

void run_lanes(const Instruction* begin, const Instruction* end, std::size_t rounds,
               std::size_t lanes) {
  for (; rounds > 0; --rounds) {
    for (const Instruction* next = begin; next != end; ++next) execute(*next, lanes);
  }
}

void run_single(const Instruction* begin, const Instruction* end, std::size_t rounds) {
  for (; rounds > 0; --rounds) {
    for (const Instruction* next = begin; next != end; ++next) {
      // The commonest operations are tested first, as a branch costs less than a jump table.
      if (next->op == Op::MultiplyAdd) {
        *next->result = apply(Op::MultiplyAdd, *next->a, *next->b, *next->c);
      } else if (next->op == Op::Multiply) {
        *next->result = *next->a * *next->b;
      } else {
        *next->result = apply(next->op, *next->a, *next->b, *next->c);
      }
    }
  }
}

std::size_t sample(const Curve& curve, const double* times, double limit, double* values) {
  const auto [coefficients, degree, from, to] = curve;
  double least = coefficients[0];
  for (std::size_t k = 1; k <= degree; ++k)
    least = coefficients[k] < least ? coefficients[k] : least;
  // Pascal's triangle, a byte to each entry.
  constexpr std::uint64_t binomials[] = {
      0x1,          0x0101,         0x010201,         0x01030301,
      0x0104060401, 0x01050A0A0501, 0x01060F140F0601, 0x0107152323150701};
  const V one = hn::Set(tag, 1.0);
  const V inverse = hn::Set(tag, 1 / (to - from));
  for (std::size_t count = 0;;) {
    const V t = hn::LoadU(tag, times + count);
    const V s = hn::Max(hn::Zero(tag), hn::Min(one, (t - hn::Set(tag, from)) * inverse));
    const V rest = one - s;
    V power = one;
    V sum = hn::Set(tag, coefficients[0] - least);
    for (std::size_t k = 1; k <= degree; ++k) {
      const auto binomial = static_cast<int>((binomials[degree] >> (8 * k)) & 0xFFU);
      power = power * s;
      sum = hn::MulAdd(sum, rest, power * hn::Set(tag, binomial * (coefficients[k] - least)));
    }
    hn::StoreU(hn::IfThenElse(s == hn::Zero(tag), hn::Set(tag, coefficients[0]),
                              sum + hn::Set(tag, least)),
               tag, values + count);
    const std::size_t due = hn::CountTrue(tag, t < hn::Set(tag, limit));
    count += due;
    if (due < hn::Lanes(tag)) return count;
  }
}

}  // namespace

#define EPISTEP_DEFINE(set)                                                                  \
  extern const InstructionSet set##_instructions;                                            \
  const InstructionSet set##_instructions = {#set, hn::MaxLanes(tag), run_single, run_lanes, \
                                             sample};
#define EPISTEP_EXPAND(set) EPISTEP_DEFINE(set)
EPISTEP_EXPAND(EPISTEP_SET)

}  // namespace epistep
