// What each operation does to a vector. Like the loops that include it, it is compiled once for
// each instruction set, so all here is inlined or has internal linkage.
#pragma once

#include <hwy/highway.h>

#ifdef __AVX2__
#include <sleef.h>
#endif

#include "graph/operation.hpp"

namespace epistep {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, 8> tag;
using V = hn::Vec<decltype(tag)>;
constexpr hn::RebindToUnsigned<decltype(tag)> word_tag;
using Words = hn::Vec<decltype(word_tag)>;

static HWY_INLINE Words words_of(V x) { return hn::BitCast(word_tag, x); }
static HWY_INLINE V number_of(Words x) { return hn::BitCast(tag, x); }

// SLEEF's "finz" functions give each lane the same bits whatever its neighbours hold.
#if defined(__AVX512F__)
#define EPISTEP_SLEEF(name, accuracy) Sleef_finz_##name##d8_##accuracy##avx512f
#elif defined(__AVX2__)
#define EPISTEP_SLEEF(name, accuracy) Sleef_finz_##name##d4_##accuracy##avx2
#endif

#define EPISTEP_CASE(name, value)                                                                  \
  case Op::name:                                                                                   \
    loop([&]([[maybe_unused]] V a, [[maybe_unused]] V b, [[maybe_unused]] V c) { return value; }); \
    return true

/// Calls `loop` with the operation as a function of three vectors. Returns false if it has none.
template <class Loop>
static HWY_INLINE bool with_vector_function(Op op, const Loop& loop) {
  const V zero = hn::Zero(tag);
  const V one = hn::Set(tag, 1.0);
  switch (op) {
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
    EPISTEP_CASE(WordXor, hn::Xor(a, b));
    EPISTEP_CASE(WordAdd, number_of(words_of(a) + words_of(b)));
    EPISTEP_CASE(ShiftLeft,
                 number_of(hn::ShiftLeftSame(words_of(a), static_cast<int>(hn::GetLane(b)))));
    EPISTEP_CASE(ShiftRight,
                 number_of(hn::ShiftRightSame(words_of(a), static_cast<int>(hn::GetLane(b)))));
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
    EPISTEP_CASE(Log1p, V{EPISTEP_SLEEF(log1p, u10)(a.raw)});
    EPISTEP_CASE(Sin, V{EPISTEP_SLEEF(sin, u35)(a.raw)});
    EPISTEP_CASE(Cos, V{EPISTEP_SLEEF(cos, u35)(a.raw)});
    EPISTEP_CASE(Tanh, V{EPISTEP_SLEEF(tanh, u10)(a.raw)});
    EPISTEP_CASE(Power, V{EPISTEP_SLEEF(pow, u10)(a.raw, b.raw)});
#endif
    default: return false;
  }
}

}  // namespace epistep

#define EPISTEP_JOIN(set, name) set##_##name
#define EPISTEP_NAME_IN(set, name) EPISTEP_JOIN(set, name)
/// Such as `avx2_instructions`.
#define EPISTEP_OF_SET(name) EPISTEP_NAME_IN(EPISTEP_SET, name)
