// Exact samplers on vectors, compiled once for each instruction set like the other loops. Lanes go
// through each method together, and one that has its value takes no more random numbers.
#include <array>
#include <numbers>

#include "engine/interpreter/instruction_set.hpp"
#include "engine/interpreter/vector_operations.hpp"

// It needs highway.h first.
#include <hwy/contrib/math/math-inl.h>

namespace epistep {
namespace {

using Mask = hn::Mask<decltype(tag)>;

/// Below this mean, inversion is faster than rejection, which is valid from 10.
constexpr double largest_inverted = 30;

HWY_INLINE V all(double x) { return hn::Set(tag, x); }
HWY_INLINE bool any(Mask mask) { return !hn::AllFalse(tag, mask); }

/// The generator of stats/lane_stream.hpp.
class Streams {
 public:
  Streams(double* first, std::size_t stride) : first_(first), stride_(stride) {
    for (std::size_t k = 0; k < 4; ++k) state_[k] = words_of(hn::Load(tag, first + k * stride));
  }

  void store() const {
    for (std::size_t k = 0; k < 4; ++k) hn::Store(number_of(state_[k]), tag, first_ + k * stride_);
  }

  /// Only those lanes move on.
  HWY_INLINE V uniform(Mask wanted) {
    const auto [a, b, c, d] = state_;
    const Words mixed = d ^ b;
    const auto moves = hn::RebindMask(word_tag, wanted);
    state_[0] = hn::IfThenElse(moves, a ^ mixed, a);
    state_[1] = hn::IfThenElse(moves, b ^ c ^ a, b);
    state_[2] = hn::IfThenElse(moves, c ^ a ^ hn::ShiftLeft<17>(b), c);
    state_[3] = hn::IfThenElse(moves, hn::ShiftLeft<45>(mixed) | hn::ShiftRight<19>(mixed), d);
    return hn::Or(number_of(hn::ShiftRight<12>(a + d)), all(1)) - all(1 - 0x1p-53);
  }

 private:
  double* first_;
  std::size_t stride_;
  Words state_[4];  // NOLINT(modernize-avoid-c-arrays)
};

/// The first k at which the probabilities add up to a uniform number. `ratio(k)` is k P(k) / P(k -
/// 1).
template <class Ratio>
HWY_INLINE V invert(Streams& streams, Mask wanted, V first, const Ratio& ratio) {
  V probability = first;
  V rest = hn::IfThenElseZero(wanted, streams.uniform(wanted)) - probability;
  V count = all(0);
  // Only rounding could leave a rest so far out, or beyond the last value.
  for (int k = 1; k < 200; ++k) {
    probability = probability * (ratio(all(k)) * all(1.0 / k));
    const Mask goes_on = hn::And(rest > all(0), probability > all(0));
    if (!any(goes_on)) break;
    count = count + hn::IfThenElseZero(goes_on, all(1));
    rest = hn::IfThenElseZero(goes_on, rest - probability);
  }
  return count;
}

/// log k! less Stirling's (k + 1/2) log(k + 1) - (k + 1) + log(2 pi) / 2.
V stirling_error(V k) {
  static constexpr std::array<double, 16> exact{
      0.08106146679532726,  0.04134069595540929,  0.02767792568499834,  0.02079067210376509,
      0.01664469118982119,  0.01387612882307075,  0.01189670994589177,  0.01041126526197209,
      0.009255462182712733, 0.008330563433362871, 0.007573675487951841, 0.006942840107209530,
      0.006408994188004207, 0.005951370112758848, 0.005554733551962801, 0.005207655919609640};
  const V r = all(1) / (k + all(1));
  const V z = r * r;
  const V series =
      r * (all(1.0 / 12) - z * (all(1.0 / 360) - z * (all(1.0 / 1260) - z * all(1.0 / 1680))));
  const Mask is_small = hn::And(k >= all(0), k < all(16));
  if (!any(is_small)) return series;
  const auto place =
      hn::ConvertTo(hn::RebindToSigned<decltype(tag)>(), hn::IfThenElseZero(is_small, k));
  return hn::IfThenElse(is_small, hn::GatherIndex(tag, exact.data(), place), series);
}

/// The hat of Hormann's transformed rejection with squeeze.
struct Hat {
  V a;
  V b;
  V centre;
  V squeeze;
  V height;
  V largest;  ///< Value.
};

template <class LogDensity>
HWY_INLINE V reject(Streams& streams, Mask wanted, const Hat& hat, const LogDensity& log_density) {
  V result = all(0);
  while (any(wanted)) {
    const V u = streams.uniform(wanted) - all(0.5);
    const V v = streams.uniform(wanted);
    const V edge = all(0.5) - hn::Abs(u);
    const V steep = hat.a / edge;
    const V k = hn::Floor((steep + steep + hat.b) * u + hat.centre);
    const Mask is_possible = hn::And(wanted, hn::And(k >= all(0), k <= hat.largest));
    Mask accepts = hn::And(is_possible, hn::And(edge >= all(0.07), v <= hat.squeeze));
    if (any(hn::AndNot(accepts, is_possible))) {
      const V level = hn::Log(tag, v * hat.height / (steep / edge + hat.b));
      accepts = hn::Or(accepts, hn::And(is_possible, level <= log_density(k)));
    }
    result = hn::IfThenElse(accepts, k, result);
    wanted = hn::AndNot(accepts, wanted);
  }
  return result;
}

/// BTRS (Hormann 1993). Its logarithms are of ratios near 1, so that they hold for n of 1e10.
V binomial_by_rejection(Streams& streams, Mask wanted, V n, V p) {
  const V one = all(1);
  const V spread = hn::Sqrt(n * p * (one - p));
  const V b = all(1.15) + all(2.53) * spread;
  const Hat hat{all(-0.0873) + all(0.0248) * b + all(0.01) * p,
                b,
                n * p + all(0.5),
                all(0.92) - all(4.2) / b,
                (all(2.83) + all(5.1) / b) * spread,
                n};
  const V m = hn::Floor((n + one) * p);
  return reject(streams, wanted, hat, [&](V k) {
    return (m + all(0.5)) * hn::Log1p(tag, (m - k) / (k + one)) +
           (n - m + all(0.5)) * hn::Log1p(tag, (k - m) / (n - k + one)) +
           (k - m) * hn::Log(tag, p * (n - k + one) / ((one - p) * (k + one))) + stirling_error(m) +
           stirling_error(n - m) - stirling_error(k) - stirling_error(n - k);
  });
}

HWY_INLINE V binomial(Streams& streams, V n, V chance) {
  const Mask is_mirrored = chance > all(0.5);
  const V p = hn::IfThenElse(is_mirrored, all(1) - chance, chance);
  const V mean = n * p;
  const Mask is_small = hn::And(mean > all(0), mean < all(largest_inverted));
  const Mask is_large = hn::And(mean >= all(largest_inverted), mean < all(0x1p62));
  V count = all(0);
  if (any(is_small)) {
    const V odds = p / (all(1) - p);
    count = invert(streams, is_small, hn::Exp(tag, n * hn::Log1p(tag, hn::Neg(p))),
                   [&](V k) { return (n + all(1) - k) * odds; });
  }
  count = hn::IfThenElseZero(is_small, count);
  if (any(is_large)) count = count + binomial_by_rejection(streams, is_large, n, p);
  return hn::IfThenElse(is_mirrored, n - count, count);
}

/// PTRS (Hormann 1993).
V poisson_by_rejection(Streams& streams, Mask wanted, V mean) {
  const V b = all(0.931) + all(2.53) * hn::Sqrt(mean);
  const Hat hat{all(-0.059) + all(0.02483) * b,
                b,
                mean + all(0.43),
                all(0.9277) - all(3.6224) / (b - all(2)),
                all(1.1239) + all(1.1328) / (b - all(3.4)),
                all(0x1p63)};
  return reject(streams, wanted, hat, [&](V k) {
    const V next = k + all(1);
    return k * hn::Log1p(tag, (mean - next) / next) + (next - mean) -
           all(0.5) * hn::Log(tag, all(2 * std::numbers::pi) * next) - stirling_error(k);
  });
}

HWY_INLINE V poisson(Streams& streams, V mean) {
  const Mask is_small = hn::And(mean > all(0), mean < all(largest_inverted));
  const Mask is_large = hn::And(mean >= all(largest_inverted), mean < all(0x1p62));
  // A mean beyond any count stays as it is, for the caller to refuse.
  V count = hn::IfThenElseZero(mean >= all(0x1p62), mean);
  if (any(is_small)) {
    count = hn::IfThenElse(
        is_small, invert(streams, is_small, hn::Exp(tag, hn::Neg(mean)), [&](V) { return mean; }),
        count);
  }
  return any(is_large) ? count + poisson_by_rejection(streams, is_large, mean) : count;
}

/// Box and Muller (1958).
V normal(Streams& streams, Mask wanted) {
  const V radius = hn::Sqrt(all(-2) * hn::Log(tag, streams.uniform(wanted)));
  return radius * hn::Cos(tag, all(std::numbers::pi) * streams.uniform(wanted));
}

/// Marsaglia and Tsang (2000), with their boost for a shape below 1.
V gamma(Streams& streams, V shape) {
  const Mask is_valid = hn::And(shape > all(0), shape < all(1e300));
  const Mask is_small = hn::And(is_valid, shape < all(1));
  const V d = shape + hn::IfThenElseZero(is_small, all(1)) - all(1.0 / 3);
  const V c = all(1) / hn::Sqrt(all(9) * d);
  V result = all(0);
  for (Mask wanted = is_valid; any(wanted);) {
    const V x = normal(streams, wanted);
    const V u = streams.uniform(wanted);
    const V w = c * x;
    const V excess = w * (all(3) + w * (all(3) + w));  // Of their v over 1.
    const Mask is_possible = hn::And(wanted, w > all(-1));
    Mask accepts = hn::And(is_possible, u < all(1) - all(0.0331) * x * x * x * x);
    if (any(hn::AndNot(accepts, is_possible))) {
      const V limit = all(0.5) * x * x + d * (all(3) * hn::Log1p(tag, w) - excess);
      accepts = hn::Or(accepts, hn::And(is_possible, hn::Log(tag, u) < limit));
    }
    result = hn::IfThenElse(accepts, d * (all(1) + w) * (all(1) + w) * (all(1) + w), result);
    wanted = hn::AndNot(accepts, wanted);
  }
  if (!any(is_small)) return result;
  const V exponent = hn::Max(hn::Log(tag, streams.uniform(is_small)) / shape, all(-800));
  return hn::IfThenElse(is_small, result * hn::Exp(tag, exponent), result);
}

}  // namespace

void EPISTEP_OF_SET(draw)(const RandomDraws& draws, std::size_t lanes) {
  using Kind = RandomDraws::Kind;
  for (std::size_t i = 0; i < lanes; i += hn::Lanes(tag)) {
    Streams streams(draws.streams + i, lanes);
    const V a = hn::Load(tag, draws.a + i);
    const V value = draws.kind == Kind::Binomial  ? binomial(streams, a, hn::Load(tag, draws.b + i))
                    : draws.kind == Kind::Poisson ? poisson(streams, a)
                    : draws.kind == Kind::Gamma   ? gamma(streams, a)
                                                  : a * normal(streams, a > all(0));
    hn::Store(value, tag, draws.result + i);
    streams.store();
  }
}

}  // namespace epistep
