// Elementary functions for the samplers. They are right to about 1e-15 in the ranges that they
// name, and have no special cases, which makes them three times faster than a library's.
#pragma once

#include <array>
#include <numbers>

#include "engine/interpreter/vector_operations.hpp"

namespace epistep {

static HWY_INLINE V all(double x) { return hn::Set(tag, x); }

/// The sum of `Terms::at(First + k)` x^k for k below `Count`, by Estrin's scheme, whose chain of
/// operations is short.
template <class Terms, int Count, int First = 0, class Vector>
static HWY_INLINE Vector series(Vector x) {
  if constexpr (Count == 1) {
    constexpr hn::DFromV<Vector> own_tag;
    constexpr auto term = static_cast<hn::TFromV<Vector>>(Terms::at(First));
    return hn::Set(own_tag, term);
  } else {
    constexpr int half = static_cast<int>(std::bit_ceil(static_cast<unsigned>(Count)) / 2);
    Vector power = x;
#pragma GCC unroll 4
    for (int k = 1; k < half; k *= 2) power = power * power;
    return hn::MulAdd(series<Terms, Count - half, First + half>(x), power,
                      series<Terms, half, First>(x));
  }
}

struct InverseFactorials {
  static constexpr double at(int k) { return k == 0 ? 1 : at(k - 1) / k; }
};
struct TwiceInverseOdds {
  static constexpr double at(int k) { return 2.0 / (2 * k + 1); }
};

/// From -700 to 700. Adding 1.5 * 2^52 leaves the nearest whole number in the last bits.
static HWY_INLINE V series_exp(V x) {
  const V shifted = hn::MulAdd(x, all(std::numbers::log2e), all(0x1.8p52));
  const V k = shifted - all(0x1.8p52);
  const V r = hn::MulAdd(k, all(-0x1.a39ef35793c76p-33), hn::MulAdd(k, all(-0x1.62e42feep-1), x));
  return number_of(words_of(series<InverseFactorials, 13>(r)) +
                   hn::ShiftLeft<52>(words_of(shifted)));
}

/// From -0.7 to 0.7.
static HWY_INLINE V series_expm1(V x) { return x * series<InverseFactorials, 15, 1>(x); }

/// The logarithm of a / b, for positive numbers. It keeps its relative accuracy near 1. A power of
/// two brings b within a factor of 1.5 of a, and the rest is 2 artanh((a - b) / (a + b)).
static HWY_INLINE V log_ratio(V a, V b) {
  const Words bias = hn::Set(word_tag, std::uint64_t{2048} << 52U);
  const Words field = hn::ShiftRight<52>(words_of(a) - words_of(b) + bias +
                                         hn::Set(word_tag, std::uint64_t{1} << 51U));
  const V near = number_of(words_of(b) + (hn::ShiftLeft<52>(field) - bias));
  const V exponent = hn::Or(number_of(field), all(0x1p52)) - all(0x1p52 + 2048);
  const V s = (a - near) / (a + near);
  return hn::MulAdd(s, series<TwiceInverseOdds, 10>(s * s), exponent * all(std::numbers::ln2));
}

}  // namespace epistep
