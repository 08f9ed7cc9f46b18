// Large binomial and Poisson counts, and gamma numbers, by rejection. It is compiled once for each
// instruction set, so all here has internal linkage.
#pragma once

#include <array>
#include <cmath>
#include <numbers>

#include "engine/interpreter/vector_streams.hpp"

namespace epistep {
namespace {  // NOLINT(cert-dcl59-cpp,google-build-namespaces,misc-anonymous-namespace-in-header)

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
  /// Serves the lanes in which `wanted(i)` holds, and gives the others 0.
  template <class Wanted>
  HWY_INLINE void serve(std::size_t lanes, const Wanted& wanted, const Row& keys, const double* a,
                        const double* b, double* result) {
    for (std::size_t i = 0; i < lanes; i += width) {
      const Method method(keys.at(i), hn::Load(tag, a + i), hn::Load(tag, b + i));
      const Mask own = wanted(i);
      hn::Store(hn::IfThenElseZero(own, method.value), tag, result + i);
      unserved_[i / width] = hn::AndNot(method.accepts, own);
    }
    std::size_t size = 0;
    V place = hn::Iota(tag, 0);
    for (std::size_t i = 0; i < lanes; i += width, place = place + all(width))
      add(size, unserved_[i / width], place, keys.at(i), hn::Load(tag, a + i),
          hn::Load(tag, b + i));
    finish(size, result);
  }

 private:
  void finish(std::size_t left, double* result) {
    while (left > 0) {
      const std::size_t size = left;
      left = 0;
      for (std::size_t i = 0; i < size; i += width) {
        const Attempt attempt = Method(keys_.at(i), a_.at(i), b_.at(i)).whole();
        values_.set(i, attempt.value);
        unserved_[i / width] = hn::AndNot(attempt.accepts, hn::FirstN(tag, size - i));
      }
      for (std::size_t k = 0; k < size; ++k)
        result[static_cast<std::ptrdiff_t>(places_.values[k])] = values_.values[k];
      for (std::size_t i = 0; i < size; i += width)
        add(left, unserved_[i / width], places_.at(i), derived(keys_.at(i), 3), a_.at(i), b_.at(i));
    }
  }

  HWY_INLINE void add(std::size_t& size, Mask wanted, V place, V key, V a, V b) {
    places_.pack(size, wanted, place);
    keys_.pack(size, wanted, key);
    a_.pack(size, wanted, a);
    b_.pack(size, wanted, b);
    size += hn::CountTrue(tag, wanted);
  }

  Row places_;
  Row keys_;
  Row a_;
  Row b_;
  Row values_;
  Mask unserved_[most_lanes / width];  // NOLINT(modernize-avoid-c-arrays)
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

struct Bounded {
  V value;
  V error;
};

/// x log(x / m) - x + m, from x + m and r = (x - m) / (x + m). The error is a bound up to x = 3 m,
/// and these counts are beyond that with a chance below 1e-12.
HWY_INLINE Bounded deviance(V sum, V r) {
  const V z = r * r;
  const V odd = hn::MulAdd(z, all(1.0 / 5), all(1.0 / 3)) * hn::MulAdd(r, r, r);
  return {sum * hn::MulAdd(z, odd, z), sum * all(2.0 / 7) * z * z * z * hn::Abs(r)};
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
  /// Whether a bound leaves any lane undecided.
  HWY_INLINE bool is_open(V excess, V error) const {
    return HWY_UNLIKELY(any(hn::AndNot(accepts, hn::And(is_possible, hn::Abs(excess) <= error))));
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

  /// Bounds of the density decide nearly all, at a third of its cost. With a half added to the
  /// value and to what it leaves of n, Stirling's formula makes the logarithm the sum of two
  /// deviances (Loader 2000). Its remainders and the mode's deviance add from -0.05 to 0.26 over
  /// the variance.
  HWY_INLINE Attempt whole() const {
    const V mean = hn::MulAdd(n, p, p);
    const V variance = hn::NegMulAdd(mean, p, mean);
    const V gap = value + all(0.5) - mean;
    const V sum = gap + mean + mean;
    const V other_sum = all(2) * (n + all(1)) - sum;
    const V inverse = all(1) / (sum * other_sum * variance);
    const Bounded own = deviance(sum, gap * inverse * other_sum * variance);
    const Bounded other = deviance(other_sum, hn::Neg(gap * inverse * sum * variance));
    const V by_variance = inverse * sum * other_sum;
    const V needed = level(hn::MulAdd(all(2.83), b, all(5.1)) * spread, b);
    const V excess = hn::MulSub(all(0.11), by_variance, own.value + other.value + needed);
    const V error = hn::MulAdd(all(0.17), by_variance, own.error + other.error);
    return tested(is_open(excess, error) ? needed <= log_density() : excess > all(0));
  }

  /// With one added to the value k and the mode m, and to what they leave of n.
  HWY_INLINE V log_density() const {
    const V k = value + all(1);
    const V m = hn::Floor(hn::MulAdd(n, p, p)) + all(1);
    const V k_rest = n + all(2) - k;
    const V m_rest = n + all(2) - m;
    const V by_k = all(1) / (k * k_rest);
    const V by_m = all(1) / (m * m_rest);
    const V errors = stirling_series(by_m * m_rest) + stirling_series(by_m * m) -
                     stirling_error(value, by_k * k_rest) - stirling_error(n - value, by_k * k);
    return hn::MulAdd(m - all(0.5), log_ratio(m, k),
                      (m_rest - all(0.5)) * log_ratio(m_rest, k_rest)) +
           hn::MulAdd(k - m, log_ratio(p * k_rest, (all(1) - p) * k), errors);
  }

  V n;
  V p;
  V spread;
};

/// PTRS.
struct PoissonMethod : TransformedRejection {
  HWY_INLINE PoissonMethod(V key, V of_mean, V /*unused*/) : mean(of_mean), spread(hn::Sqrt(mean)) {
    const V slope = all(0.931) + all(2.53) * spread;
    propose(key, all(-0.059) + all(0.02483) * slope, slope, mean + all(0.43), all(0x1p63));
    squeeze((all(0.9277) - v) * (b - all(2)) >= all(3.6224));
  }

  /// As for BTRS, with one deviance. The remainder is from 0 to an eighth over the mean.
  HWY_INLINE Attempt whole() const {
    const V under = b - all(3.4);
    const V over =
        hn::MulAdd(all(1.1239), under, all(1.1328)) * all(std::sqrt(2 * std::numbers::pi));
    const V sum = value + all(0.5) + mean;
    const V inverse = all(1) / (sum * mean);
    const Bounded own = deviance(sum, (value + all(0.5) - mean) * inverse * mean);
    const V remainder = all(1.0 / 16) * inverse * sum;
    const V excess = remainder - own.value - level(over * spread, under);
    if (!is_open(excess, remainder + own.error)) return tested(excess > all(0));
    const V next = value + all(1);
    return tested(level(over * hn::Sqrt(next), under) <=
                  hn::MulAdd(value, log_ratio(mean, next), next - mean) -
                      stirling_error(value, all(1) / next));
  }

  V mean;
  V spread;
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

}  // namespace
}  // namespace epistep
