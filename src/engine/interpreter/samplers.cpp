// Exact samplers on vectors, compiled once for each instruction set like the other loops. A draw
// takes one word from the stream of each lane that needs one, and a method that needs more numbers
// derives them from that key. So the few lanes that a rejection method has not yet served can leave
// their streams behind, and be packed into full vectors.
//
// The work is cut into passes over the lanes. A processor overlaps the turns of a short loop, while
// in a long one it waits for each operation in turn.
#include <array>
#include <numbers>

#include "engine/interpreter/vector_streams.hpp"

namespace epistep {
namespace {

/// Below this mean, inversion is faster than rejection, which is valid from 10.
constexpr double largest_inverted = 30;

/// Finds the first k at which the probabilities add up to a uniform number, where
/// k P(k) / P(k - 1) = a - b (k - 1), as for the binomial and the Poisson distribution (Panjer
/// 1981). All is scaled by k!, which saves a division.
class Inversion {
 public:
  /// `exponent` is the logarithm of P(0).
  HWY_INLINE void set(std::size_t i, Mask wanted, V exponent, V a, V b) {
    first_.set(i, hn::IfThenElseZero(wanted, exponent));
    a_.set(i, hn::IfThenElseZero(wanted, a));
    b_.set(i, hn::IfThenElseZero(wanted, b));
  }

  void count(const Row& keys, std::size_t lanes, double* result) {
    for (std::size_t i = 0; i < lanes; i += width) {
      const V first = series_exp(first_.at(i));
      first_.set(i, first);
      // Rounding may leave the sum of all probabilities a little short of 1.
      rest_.set(i, hn::MulSub(uniform(keys.at(i)), all(1 - 0x1p-42), first));
    }
    for (std::size_t i = lanes; i % (interleaved * width) != 0; i += width) {
      for (Row* row : {&rest_, &first_, &a_, &b_}) row->set(i, all(0));
    }
    for (std::size_t i = 0; i < lanes; i += interleaved * width) count_from(i, lanes, result);
  }

 private:
  static constexpr int most = 160;

  HWY_INLINE void count_from(std::size_t i, std::size_t lanes, double* result) const {
    // NOLINTNEXTLINE(modernize-avoid-c-arrays,readability-isolate-declaration)
    V rest[interleaved], term[interleaved], ratio[interleaved], count[interleaved];
#pragma GCC unroll 4
    for (std::size_t v = 0; v < interleaved; ++v) {
      rest[v] = rest_.at(i + v * width);
      term[v] = first_.at(i + v * width);
      ratio[v] = a_.at(i + v * width);
      count[v] = all(0);
    }
    V k = all(0);
    for (int steps = 0; steps < most &&
                        any(hn::Max(hn::Max(rest[0], rest[1]), hn::Max(rest[2], rest[3])) > all(0));
         steps += 4) {
#pragma GCC unroll 4
      for (int step = 0; step < 4; ++step) {
        k = k + all(1);
#pragma GCC unroll 4
        for (std::size_t v = 0; v < interleaved; ++v) {
          count[v] = width == 8 ? hn::IfThenElse(rest[v] > all(0), k, count[v])
                                : count[v] + hn::IfThenElseZero(rest[v] > all(0), all(1));
          term[v] = term[v] * ratio[v];
          ratio[v] = ratio[v] - b_.at(i + v * width);
          rest[v] = hn::MulSub(rest[v], k, term[v]);
        }
      }
    }
#pragma GCC unroll 4
    for (std::size_t v = 0; v < interleaved; ++v) {
      if (i + v * width < lanes) hn::Store(count[v], tag, result + i + v * width);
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
  /// Serves the lanes in which `wanted(i)` holds, and leaves the others as they are.
  template <class Wanted>
  HWY_INLINE void serve(std::size_t lanes, const Wanted& wanted, const Row& keys, const double* a,
                        const double* b, double* result) {
    Mask unserved[most_lanes / width];  // NOLINT(modernize-avoid-c-arrays)
    for (std::size_t i = 0; i < lanes; i += width) {
      const Method method(keys.at(i), hn::Load(tag, a + i), hn::Load(tag, b + i));
      const Mask own = wanted(i);
      hn::Store(hn::IfThenElse(own, method.value, hn::Load(tag, result + i)), tag, result + i);
      unserved[i / width] = hn::AndNot(method.accepts, own);
    }
    V place = hn::Iota(tag, 0);
    for (std::size_t i = 0; i < lanes; i += width, place = place + all(width))
      add(unserved[i / width], place, keys.at(i), hn::Load(tag, a + i), hn::Load(tag, b + i));
    finish(result);
  }

 private:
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

  HWY_INLINE void add(Mask wanted, V place, V key, V a, V b) {
    places_.pack(size_, wanted, place);
    keys_.pack(size_, wanted, key);
    a_.pack(size_, wanted, a);
    b_.pack(size_, wanted, b);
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
  const V tail = hn::NegMulAdd(z, all(1.0 / 1680), all(1.0 / 1260));
  return r * hn::NegMulAdd(z, hn::NegMulAdd(z, tail, all(1.0 / 360)), all(1.0 / 12));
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
    value = hn::Floor(hn::MulAdd(steep + steep + b, u, centre));
    is_possible = hn::And(value >= all(0), value <= largest);
  }
  HWY_INLINE void squeeze(Mask is_low) {
    accepts = hn::And(is_possible, hn::And(edge >= all(0.07), is_low));
  }
  /// What the log density must reach, under a hat of the height `over / under`.
  HWY_INLINE V level(V over, V under) const {
    return log_ratio(v * over * edge, hn::MulAdd(b, edge, steep) * under);
  }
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
    const V slope = hn::MulAdd(all(2.53), spread, all(1.15));
    propose(key, hn::MulAdd(all(0.0248), slope, hn::MulAdd(all(0.01), p, all(-0.0873))), slope,
            hn::MulAdd(n, p, all(0.5)), n);
    squeeze((all(0.92) - v) * b >= all(4.2));
  }

  /// With one added to the value k and the mode m, and to what they leave of n.
  HWY_INLINE Attempt whole() const {
    const V k = value + all(1);
    const V m = hn::Floor(hn::MulAdd(n, p, p)) + all(1);
    const V k_rest = n + all(2) - k;
    const V m_rest = n + all(2) - m;
    const V by_k = all(1) / (k * k_rest);
    const V by_m = all(1) / (m * m_rest);
    const V errors = stirling_series(by_m * m_rest) + stirling_series(by_m * m) -
                     stirling_error(value, by_k * k_rest) - stirling_error(n - value, by_k * k);
    const V log_density =
        hn::MulAdd(m - all(0.5), log_ratio(m, k), (m_rest - all(0.5)) * log_ratio(m_rest, k_rest)) +
        hn::MulAdd(k - m, log_ratio(p * k_rest, (all(1) - p) * k), errors);
    return tested(level(hn::MulAdd(all(2.83), b, all(5.1)) * spread, b) <= log_density);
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
    const V under = b - all(3.4);
    const V over =
        hn::MulAdd(all(1.1239), under, all(1.1328)) * hn::Sqrt(all(2 * std::numbers::pi) * next);
    return tested(level(over, under) <= hn::MulAdd(value, log_ratio(mean, next), next - mean) -
                                            stirling_error(value, all(1) / next));
  }

  V mean;
};

struct SineTerms {
  static constexpr double at(int k) {
    return (k % 2 == 0 ? 1 : -1) * InverseFactorials::at(2 * k + 1);
  }
};

/// Box and Muller (1958).
HWY_INLINE V normal(V key) {
  const V angle = all(std::numbers::pi) * (uniform(derived(key, 1)) - all(0.5));
  return hn::Sqrt(all(2) * log_ratio(all(1), uniform(key))) * angle *
         series<SineTerms, 10>(angle * angle);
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
    // The second term makes up for the rounding of the sum.
    const V sum = all(1) + w;
    const V log_sum = log_ratio(sum, all(1)) + (w - (sum - all(1))) / sum;
    const V limit = all(0.5) * x * x + d * (all(3) * log_sum - excess);
    return {value, hn::Or(accepts, hn::And(w > all(-1), log_ratio(u, all(1)) < limit))};
  }

  V d;
  V x;
  V u;
  V w;
};

/// Each lane has the mean `a * odds`, about. `exposure` is minus the logarithm of P(0) for each
/// trial.
template <class Method>
HWY_INLINE void count(const Part part, Row& odds, const double* exposure) {
  constexpr bool is_binomial = std::is_same_v<Method, BinomialMethod>;
  Inversion inversion;
  Row keys;
  const auto mean_at = [&](std::size_t i) {
    return is_binomial ? hn::Load(tag, part.a + i) * odds.at(i) : hn::Load(tag, part.a + i);
  };
  Mask has_small = hn::FirstN(tag, 0);
  Mask has_large = has_small;
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V trials = hn::Load(tag, part.a + i);
    const V mean = mean_at(i);
    const Mask is_small = hn::And(mean > all(0), mean < all(largest_inverted));
    inversion.set(i, is_small, hn::Neg(is_binomial ? trials * hn::Load(tag, exposure + i) : mean),
                  mean, is_binomial ? odds.at(i) : all(0));
    keys.set(i, part.next_key(i, mean > all(0)));
    has_small = hn::Or(has_small, is_small);
    has_large = hn::Or(has_large, mean >= all(largest_inverted));
  }
  if (any(has_small)) inversion.count(keys, part.lanes, part.result);
  if (any(has_small) && !any(has_large)) return;
  Row means;
  for (std::size_t i = 0; i < part.lanes; i += width) {
    means.set(i, mean_at(i));
    const V counted = any(has_small) ? hn::Load(tag, part.result + i) : all(0);
    // A mean beyond any count stays as it is, for the caller to refuse.
    hn::Store(hn::IfThenElse(means.at(i) >= all(0x1p62), means.at(i), counted), tag,
              part.result + i);
    if (is_binomial) odds.set(i, odds.at(i) / (all(1) + odds.at(i)));
  }
  if (!any(has_large)) return;
  const auto is_rejected = [&](std::size_t i) {
    return hn::And(means.at(i) >= all(largest_inverted), means.at(i) < all(0x1p62));
  };
  Rejection<Method> rejection;
  rejection.serve(part.lanes, is_rejected, keys, part.a, is_binomial ? odds.values : part.a,
                  part.result);
}

struct Odds {
  V odds;
  V exposure;
};

/// Of a chance above a half, they are those of a failure.
HWY_INLINE Odds odds_of(V chance) {
  const V p = hn::IfThenElse(chance > all(0.5), all(1) - chance, chance);
  const V inverse = all(1) / ((all(1) - p) * (all(2) - p));
  const V s = p * (all(1) - p) * inverse;
  V exposure = s * series<TwiceInverseOdds, 7>(s * s);
  if (any(p > all(0.125)))
    exposure = hn::IfThenElse(p > all(0.125), log_ratio(all(1), all(1) - p), exposure);
  return {p * (all(2) - p) * inverse, exposure};
}

/// Turns the failures into successes, where b is above the limit.
HWY_INLINE void mirror(const Part part, double limit) {
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V counted = hn::Load(tag, part.result + i);
    hn::Store(hn::IfThenElse(hn::Load(tag, part.b + i) > all(limit),
                             hn::Load(tag, part.a + i) - counted, counted),
              tag, part.result + i);
  }
}

[[gnu::noinline]] void count_binomial(const Part& part, Row& odds, const double* exposure) {
  count<BinomialMethod>(part, odds, exposure);
}

void binomial(const Part part) {
  Row odds;
  Row exposures;
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const Odds own = odds_of(hn::Load(tag, part.b + i));
    odds.set(i, own.odds);
    exposures.set(i, own.exposure);
  }
  count_binomial(part, odds, exposures.values);
  mirror(part, 0.5);
}

void leaving(const Part part) {
  Row odds;
  Mask has_long = hn::FirstN(tag, 0);
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V exposure = hn::Load(tag, part.b + i);
    odds.set(i, series_expm1(exposure));
    has_long = hn::Or(has_long, exposure > all(0.25));
  }
  if (!any(has_long)) return count_binomial(part, odds, part.b);
  Row exposures;
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V exposure = hn::Load(tag, part.b + i);
    const Mask is_long = exposure > all(0.25);
    const V stays = series_exp(hn::Neg(hn::Min(exposure, all(700))));
    const Odds other = odds_of(hn::Min(
        hn::IfThenElse(exposure > all(std::numbers::ln2), stays, all(1) - stays), all(0.5)));
    odds.set(i, hn::IfThenElse(is_long, other.odds, odds.at(i)));
    exposures.set(i, hn::IfThenElse(is_long, other.exposure, exposure));
  }
  count_binomial(part, odds, exposures.values);
  mirror(part, std::numbers::ln2);
}

void poisson(const Part& part) {
  Row unused;
  count<PoissonMethod>(part, unused, nullptr);
}

/// A shape below 1 is drawn as one more, and then scaled by a power of a uniform number.
void gamma(const Part part) {
  const auto shape = [&](std::size_t i) { return hn::Load(tag, part.a + i); };
  const auto below = [&](std::size_t i, double limit) {
    return hn::And(shape(i) > all(0), shape(i) < all(limit));
  };
  const auto wanted = [&](std::size_t i) { return below(i, 1e300); };
  Row keys;
  Row d;
  Mask has_small = hn::FirstN(tag, 0);
  for (std::size_t i = 0; i < part.lanes; i += width) {
    keys.set(i, part.next_key(i, wanted(i)));
    d.set(i, shape(i) + hn::IfThenElseZero(shape(i) < all(1), all(1)) - all(1.0 / 3));
    hn::Store(all(0), tag, part.result + i);
    has_small = hn::Or(has_small, below(i, 1));
  }
  Rejection<GammaMethod> rejection;
  rejection.serve(part.lanes, wanted, keys, d.values, d.values, part.result);
  if (!any(has_small)) return;
  Row& exponents = d;
  for (std::size_t i = 0; i < part.lanes; i += width)
    keys.set(i, uniform(part.next_key(i, below(i, 1))));
  for (std::size_t i = 0; i < part.lanes; i += width)
    exponents.set(i, hn::IfThenElseZero(below(i, 1), log_ratio(keys.at(i), all(1)) / shape(i)));
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V factor = hn::IfThenElseZero(exponents.at(i) > all(-700), series_exp(exponents.at(i)));
    hn::Store(hn::Load(tag, part.result + i) * factor, tag, part.result + i);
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
    const Part part = part_of(draws, i, lanes);
    switch (draws.kind) {
      case Kind::Binomial: binomial(part); break;
      case Kind::Leaving: leaving(part); break;
      case Kind::Poisson: poisson(part); break;
      case Kind::Gamma: gamma(part); break;
      case Kind::Normal: normals(part); break;
    }
  }
}

}  // namespace epistep
