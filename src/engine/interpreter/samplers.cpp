// Exact samplers on vectors, compiled once for each instruction set like the other loops. A draw
// takes one word from the stream of each lane that needs one, and a method that needs more numbers
// derives them from that key. So the few lanes that a rejection method has not yet served can leave
// their streams behind, and be packed into full vectors.
#include <array>
#include <numbers>

#include "engine/interpreter/instruction_set.hpp"
#include "engine/interpreter/vector_operations.hpp"

// It needs highway.h first.
#include <hwy/contrib/math/math-inl.h>

namespace epistep {
namespace {

using Mask = hn::Mask<decltype(tag)>;

constexpr std::size_t width = hn::MaxLanes(tag);
/// So many vectors are inverted side by side, which hides the latency of each.
constexpr std::size_t interleaved = 4;
constexpr std::size_t most_lanes = 512;
/// Below this mean, inversion is faster than rejection, which is valid from 10.
constexpr double largest_inverted = 30;

HWY_INLINE V all(double x) { return hn::Set(tag, x); }
HWY_INLINE bool any(Mask mask) { return !hn::AllFalse(tag, mask); }

/// A number for each lane of a call. It starts with no values, as clearing would cost more than
/// most draws.
struct Row {
  HWY_INLINE V at(std::size_t i) const { return hn::Load(tag, values + i); }
  HWY_INLINE void set(std::size_t i, V value) { hn::StoreU(value, tag, values + i); }

  alignas(64) double values[most_lanes + interleaved * width];  // NOLINT(modernize-avoid-c-arrays)
};

/// At most `most_lanes` of a call.
struct Part : RandomDraws {
  std::size_t lanes;
  std::size_t stride;  ///< Of the streams' rows.

  /// The generator of stats/lane_stream.hpp. Only the wanted lanes move on.
  HWY_INLINE V next_key(std::size_t i, Mask wanted) const {
    const auto word = [&](std::size_t k) {
      return words_of(hn::Load(tag, streams + k * stride + i));
    };
    const auto move = [&](std::size_t k, Words old, Words next) {
      hn::Store(hn::IfThenElse(wanted, number_of(next), number_of(old)), tag,
                streams + k * stride + i);
    };
    const Words s0 = word(0);
    const Words s1 = word(1);
    const Words s2 = word(2);
    const Words s3 = word(3);
    const Words mixed = s3 ^ s1;
    move(0, s0, s0 ^ mixed);
    move(1, s1, s1 ^ s2 ^ s0);
    move(2, s2, s2 ^ s0 ^ hn::ShiftLeft<17>(s1));
    move(3, s3, hn::ShiftLeft<45>(mixed) | hn::ShiftRight<19>(mixed));
    return number_of(s0 + s3);
  }
};

HWY_INLINE V uniform(V key) {
  return hn::Or(number_of(hn::ShiftRight<12>(words_of(key))), all(1)) - all(1 - 0x1p-53);
}

/// Word k of SplitMix64 (Steele, Lea and Flood 2014), with the key as its seed.
HWY_INLINE V derived(V key, std::uint64_t k) {
  Words z = words_of(key) + hn::Set(word_tag, k * 0x9E3779B97F4A7C15U);
  z = (z ^ hn::ShiftRight<30>(z)) * hn::Set(word_tag, 0xBF58476D1CE4E5B9U);
  z = (z ^ hn::ShiftRight<27>(z)) * hn::Set(word_tag, 0x94D049BB133111EBU);
  return number_of(z ^ hn::ShiftRight<31>(z));
}

/// Finds the first k at which the probabilities add up to a uniform number, where
/// P(k) / P(k - 1) = a / k - b, as for the binomial and the Poisson distribution (Panjer 1981).
class Inversion {
 public:
  HWY_INLINE void set(std::size_t i, Mask wanted, V key, V first, V a, V b) {
    // Rounding may leave the sum of all probabilities a little short of 1.
    rest_.set(i, hn::IfThenElseZero(wanted, uniform(key) * all(1 - 0x1p-42) - first));
    first_.set(i, hn::IfThenElseZero(wanted, first));
    a_.set(i, hn::IfThenElseZero(wanted, a));
    b_.set(i, hn::IfThenElseZero(wanted, b));
  }
  HWY_INLINE void skip(std::size_t i) {
    for (Row* row : {&rest_, &first_, &a_, &b_}) row->set(i, all(0));
  }

  void count(const Part& part) {
    for (std::size_t i = part.lanes; i % (interleaved * width) != 0; i += width) skip(i);
    for (std::size_t i = 0; i < part.lanes; i += interleaved * width) count_from(i, part);
  }

 private:
  static constexpr int most = 200;

  HWY_INLINE void count_from(std::size_t i, const Part& part) const {
    // NOLINTNEXTLINE(modernize-avoid-c-arrays,readability-isolate-declaration)
    V rest[interleaved], probability[interleaved], count[interleaved];
    V most_left = all(0);
#pragma GCC unroll 4
    for (std::size_t v = 0; v < interleaved; ++v) {
      rest[v] = rest_.at(i + v * width);
      probability[v] = first_.at(i + v * width);
      count[v] = all(0);
      most_left = hn::Max(most_left, rest[v]);
    }
    for (int k = 1; k < most && any(most_left > all(0)); k += 2) {
      const V inverse = all(1.0 / k);
      const V next_inverse = all(1.0 / (k + 1));
#pragma GCC unroll 4
      for (std::size_t v = 0; v < interleaved; ++v) {
        const auto step = [&](V by) {
          count[v] = hn::IfThenElse(rest[v] > all(0), count[v] + all(1), count[v]);
          const V ratio = hn::MulSub(a_.at(i + v * width), by, b_.at(i + v * width));
          probability[v] = probability[v] * hn::Max(ratio, all(0));
          rest[v] = rest[v] - probability[v];
        };
        step(inverse);
        step(next_inverse);
      }
      most_left = hn::Max(hn::Max(rest[0], rest[1]), hn::Max(rest[2], rest[3]));
    }
#pragma GCC unroll 4
    for (std::size_t v = 0; v < interleaved; ++v) {
      if (i + v * width < part.lanes) hn::Store(count[v], tag, part.result + i + v * width);
    }
  }

  Row rest_;
  Row first_;
  Row a_;
  Row b_;
};

/// One try of a rejection method, from a key and the words that follow from it up to the second.
struct Attempt {
  V value;
  Mask accepts;
};

/// The lanes that a rejection method has yet to serve. `Method(key, a, b)` gives the attempt that
/// its squeeze decides, and `whole()` that with the full test.
template <class Method>
class Rejection {
 public:
  /// Gives the value of those lanes that pass the squeeze at once.
  HWY_INLINE V begin(std::size_t i, Mask wanted, V key, V a, V b) {
    const Method method(key, a, b);
    add(hn::AndNot(method.accepts, wanted), hn::Iota(tag, static_cast<double>(i)), key, a, b);
    return method.value;
  }

  void finish(double* result) {
    while (size_ > 0) {
      const std::size_t size = size_;
      size_ = 0;
      for (std::size_t i = 0; i < size; i += width) {
        const V key = keys_.at(i);
        const V a = a_.at(i);
        const V b = b_.at(i);
        const Attempt attempt = Method(key, a, b).whole();
        alignas(64) double values[width];  // NOLINT(modernize-avoid-c-arrays)
        hn::Store(attempt.value, tag, values);
        for (std::size_t k = 0; k < width && i + k < size; ++k)
          result[static_cast<std::ptrdiff_t>(places_.values[i + k])] = values[k];
        add(hn::AndNot(attempt.accepts, hn::FirstN(tag, size - i)), places_.at(i), derived(key, 3),
            a, b);
      }
    }
  }

 private:
  HWY_INLINE void add(Mask wanted, V place, V key, V a, V b) {
    places_.set(size_, hn::Compress(place, wanted));
    keys_.set(size_, hn::Compress(key, wanted));
    a_.set(size_, hn::Compress(a, wanted));
    b_.set(size_, hn::Compress(b, wanted));
    size_ += hn::CountTrue(tag, wanted);
  }

  Row places_;
  Row keys_;
  Row a_;
  Row b_;
  std::size_t size_ = 0;
};

/// log k! less Stirling's (k + 1/2) log(k + 1) - (k + 1) + log(2 pi) / 2, from 1 / (k + 1).
HWY_INLINE V stirling_series(V r) {
  const V z = r * r;
  return r * (all(1.0 / 12) - z * (all(1.0 / 360) - z * (all(1.0 / 1260) - z * all(1.0 / 1680))));
}

/// Likewise for any k.
HWY_INLINE V stirling_error(V k, V r) {
  static constexpr std::array<double, 16> exact{
      0.08106146679532726,  0.04134069595540929,  0.02767792568499834,  0.02079067210376509,
      0.01664469118982119,  0.01387612882307075,  0.01189670994589177,  0.01041126526197209,
      0.009255462182712733, 0.008330563433362871, 0.007573675487951841, 0.006942840107209530,
      0.006408994188004207, 0.005951370112758848, 0.005554733551962801, 0.005207655919609640};
  const Mask is_small = hn::And(k >= all(0), k < all(16));
  if (!any(is_small)) return stirling_series(r);
  const auto place =
      hn::ConvertTo(hn::RebindToSigned<decltype(tag)>(), hn::IfThenElseZero(is_small, k));
  return hn::IfThenElse(is_small, hn::GatherIndex(tag, exact.data(), place), stirling_series(r));
}

/// Hormann's (1993) transformed rejection with squeeze.
struct TransformedRejection : Attempt {
  HWY_INLINE void propose(V key, V a, V of_b, V centre, V largest) {
    const V u = uniform(key) - all(0.5);
    b = of_b;
    v = uniform(derived(key, 1));
    edge = all(0.5) - hn::Abs(u);
    steep = a / edge;
    value = hn::Floor((steep + steep + b) * u + centre);
    is_possible = hn::And(value >= all(0), value <= largest);
  }
  HWY_INLINE void squeeze(Mask is_low) {
    accepts = hn::And(is_possible, hn::And(edge >= all(0.07), is_low));
  }
  /// What the density must reach, under a hat of that height.
  HWY_INLINE V level(V height) const { return v * height * edge / (steep + b * edge); }
  HWY_INLINE Attempt tested(Mask passes) const {
    return {value, hn::Or(accepts, hn::And(is_possible, passes))};
  }

  V b;
  V v;
  V edge;
  V steep;
  Mask is_possible;
};

/// BTRS. Its logarithms are of ratios near 1, so that they hold for n of 1e10.
struct BinomialMethod : TransformedRejection {
  HWY_INLINE BinomialMethod(V key, V trials, V chance)
      : n(trials), p(chance), spread(hn::Sqrt(n * p * (all(1) - p))) {
    const V slope = all(1.15) + all(2.53) * spread;
    propose(key, all(-0.0873) + all(0.0248) * slope + all(0.01) * p, slope, n * p + all(0.5), n);
    squeeze(v * b <= all(0.92) * b - all(4.2));
  }

  HWY_INLINE Attempt whole() const {
    const V one = all(1);
    const V k = value;
    const V m = hn::Floor((n + one) * p);
    const V by_k = one / (k + one);
    const V by_rest = one / (n - k + one);
    const V log_density =
        (m + all(0.5)) * hn::Log1p(tag, (m - k) * by_k) +
        (n - m + all(0.5)) * hn::Log1p(tag, (k - m) * by_rest) +
        (k - m) * hn::Log(tag, p * (n - k + one) * by_k / (one - p)) +
        stirling_series(one / (m + one)) + stirling_series(one / (n - m + one)) -
        stirling_error(k, by_k) - stirling_error(n - k, by_rest);
    return tested(hn::Log(tag, level((all(2.83) + all(5.1) / b) * spread)) <= log_density);
  }

  V n;
  V p;
  V spread;
};

/// PTRS.
struct PoissonMethod : TransformedRejection {
  HWY_INLINE PoissonMethod(V key, V of_mean, V /*unused*/) : mean(of_mean) {
    const V slope = all(0.931) + all(2.53) * hn::Sqrt(mean);
    propose(key, all(-0.059) + all(0.02483) * slope, slope, mean + all(0.43), all(0x1p63));
    squeeze((all(0.9277) - v) * (b - all(2)) >= all(3.6224));
  }

  HWY_INLINE Attempt whole() const {
    const V next = value + all(1);
    const V inverse = all(1) / next;
    const V height = (all(1.1239) + all(1.1328) / (b - all(3.4))) *
                     hn::Sqrt(all(2 * std::numbers::pi) * next);
    return tested(hn::Log(tag, level(height)) <= value * hn::Log1p(tag, (mean - next) * inverse) +
                                                     (next - mean) -
                                                     stirling_error(value, inverse));
  }

  V mean;
};

/// Box and Muller (1958).
HWY_INLINE V normal(V key) {
  const V radius = hn::Sqrt(all(-2) * hn::Log(tag, uniform(key)));
  return radius * hn::Cos(tag, all(std::numbers::pi) * uniform(derived(key, 1)));
}

/// Marsaglia and Tsang (2000), for the shape d + 1/3.
struct GammaMethod : Attempt {
  HWY_INLINE GammaMethod(V key, V of_d, V /*unused*/)
      : d(of_d), x(normal(key)), u(uniform(derived(key, 2))), w(x / hn::Sqrt(all(9) * d)) {
    value = d * (all(1) + w) * (all(1) + w) * (all(1) + w);
    accepts = hn::And(w > all(-1), u < all(1) - all(0.0331) * x * x * x * x);
  }

  HWY_INLINE Attempt whole() const {
    const V excess = w * (all(3) + w * (all(3) + w));  // Of their v over 1.
    const V limit = all(0.5) * x * x + d * (all(3) * hn::Log1p(tag, w) - excess);
    return {value, hn::Or(accepts, hn::And(w > all(-1), hn::Log(tag, u) < limit))};
  }

  V d;
  V x;
  V u;
  V w;
};

HWY_INLINE Mask is_inverted(V mean) { return hn::And(mean > all(0), mean < all(largest_inverted)); }
HWY_INLINE Mask is_rejected(V mean) {
  return hn::And(mean >= all(largest_inverted), mean < all(0x1p62));
}

/// A count with the mean a b. `set_up(inversion, i, wanted, key, a, b)` prepares the small ones.
template <class Method, class SetUp>
HWY_INLINE void count(const Part& part, const double* all_b, const SetUp& set_up) {
  Inversion inversion;
  Row keys;
  bool has_large = false;
  const auto b_at = [&](std::size_t i) {
    return all_b == nullptr ? all(1) : hn::Load(tag, all_b + i);
  };
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V a = hn::Load(tag, part.a + i);
    const V mean = a * b_at(i);
    keys.set(i, part.next_key(i, mean > all(0)));
    has_large |= any(is_rejected(mean));
    any(is_inverted(mean)) ? set_up(inversion, i, is_inverted(mean), keys.at(i), a, b_at(i))
                           : inversion.skip(i);
  }
  inversion.count(part);
  if (!has_large) return;
  Rejection<Method> rejection;
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V a = hn::Load(tag, part.a + i);
    const Mask wanted = is_rejected(a * b_at(i));
    if (!any(wanted)) continue;
    const V value = rejection.begin(i, wanted, keys.at(i), a, b_at(i));
    hn::Store(hn::IfThenElse(wanted, value, hn::Load(tag, part.result + i)), tag, part.result + i);
  }
  rejection.finish(part.result);
}

/// Of a chance above a half, it counts the failures.
void binomial(const Part& part) {
  Row lesser;
  bool is_mirrored = false;
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V chance = hn::Load(tag, part.b + i);
    is_mirrored |= any(chance > all(0.5));
    lesser.set(i, hn::IfThenElse(chance > all(0.5), all(1) - chance, chance));
  }
  count<BinomialMethod>(
      part, lesser.values, [](Inversion& inversion, std::size_t i, Mask wanted, V key, V n, V p) {
        const V odds = p / (all(1) - p);
        inversion.set(i, wanted, key, hn::Exp(tag, n * hn::Log1p(tag, hn::Neg(p))),
                      (n + all(1)) * odds, odds);
      });
  for (std::size_t i = 0; i < part.lanes && is_mirrored; i += width) {
    const V counted = hn::Load(tag, part.result + i);
    hn::Store(hn::IfThenElse(hn::Load(tag, part.b + i) > all(0.5),
                             hn::Load(tag, part.a + i) - counted, counted),
              tag, part.result + i);
  }
}

void poisson(const Part& part) {
  count<PoissonMethod>(
      part, nullptr, [](Inversion& inversion, std::size_t i, Mask wanted, V key, V mean, V) {
        inversion.set(i, wanted, key, hn::Exp(tag, hn::Neg(mean)), mean, all(0));
      });
  // A mean beyond any count stays as it is, for the caller to refuse.
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V mean = hn::Load(tag, part.a + i);
    hn::Store(hn::IfThenElse(mean >= all(0x1p62), mean, hn::Load(tag, part.result + i)), tag,
              part.result + i);
  }
}

/// A shape below 1 is drawn as one more, and then scaled by a power of a uniform number.
void gamma(const Part& part) {
  Rejection<GammaMethod> rejection;
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V shape = hn::Load(tag, part.a + i);
    const Mask wanted = hn::And(shape > all(0), shape < all(1e300));
    const V d = shape + hn::IfThenElseZero(shape < all(1), all(1)) - all(1.0 / 3);
    hn::Store(hn::IfThenElseZero(wanted, rejection.begin(i, wanted, part.next_key(i, wanted), d, d)),
              tag, part.result + i);
  }
  rejection.finish(part.result);
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V shape = hn::Load(tag, part.a + i);
    const Mask is_small = hn::And(shape > all(0), shape < all(1));
    if (!any(is_small)) continue;
    const V exponent = hn::Log(tag, uniform(part.next_key(i, is_small))) / shape;
    const V value = hn::Load(tag, part.result + i);
    hn::Store(hn::IfThenElse(is_small, value * hn::Exp(tag, hn::Max(exponent, all(-800))), value),
              tag, part.result + i);
  }
}

void normals(const Part& part) {
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V sd = hn::Load(tag, part.a + i);
    hn::Store(sd * normal(part.next_key(i, sd > all(0))), tag, part.result + i);
  }
}

}  // namespace

void EPISTEP_OF_SET(draw)(const RandomDraws& draws, std::size_t lanes) {
  using Kind = RandomDraws::Kind;
  for (std::size_t i = 0; i < lanes; i += most_lanes) {
    const Part part{{draws.kind, draws.result + i, draws.a + i, draws.b + i, draws.streams + i},
                    lanes - i < most_lanes ? lanes - i : most_lanes,
                    lanes};
    switch (draws.kind) {
      case Kind::Binomial: binomial(part); break;
      case Kind::Poisson: poisson(part); break;
      case Kind::Gamma: gamma(part); break;
      case Kind::Normal: normals(part); break;
    }
  }
}

}  // namespace epistep
