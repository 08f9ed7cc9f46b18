// Small binomial and Poisson counts by inversion: the first k at which the probabilities add up to
// a uniform number. Singles find it for twice as many lanes at once as doubles. Where their
// rounding might have changed it, it is found again in doubles, so the count is always that of
// doubles. It is compiled once for each instruction set, so all here has internal linkage.
#pragma once

#include <cmath>

#include "engine/interpreter/vector_streams.hpp"

namespace epistep {
namespace {  // NOLINT(cert-dcl59-cpp,google-build-namespaces,misc-anonymous-namespace-in-header)

/// Below this size, inversion is faster than rejection, which is valid from a mean of 10.
constexpr double largest_inverted = 30;

constexpr hn::CappedTag<float, 16> single_tag;
using Singles = hn::Vec<decltype(single_tag)>;
constexpr std::size_t single_width = hn::MaxLanes(single_tag);

HWY_INLINE Singles single(double x) { return hn::Set(single_tag, static_cast<float>(x)); }

/// P(0) = exp(-exponent), and P(k) / P(k - 1) = a / k - b (Panjer 1981).
template <class Number>
struct Recurrence {
  Number exponent;
  Number a;
  Number b;
};

// A law has one parameter x for each trial, and its size is x times the trials.

/// x is the chance, up to a half.
struct ByChance {
  static HWY_INLINE V chance(V x) { return x; }
  static Recurrence<double> recurrence(double size, double x) {
    return {size * -std::log1p(-x) / x, (size + x) / (1 - x), x / (1 - x)};
  }
  static HWY_INLINE Recurrence<Singles> recurrence(Singles size, Singles x) {
    const Singles by_rest = single(1) / (single(1) - x);
    const Singles half = single(1) / (single(2) - x);
    const Singles s = x * half;
    return {size * half * series<TwiceInverseOdds, 7>(s * s), (size + x) * by_rest, x * by_rest};
  }
};

/// The chance is 1 - exp(-x), up to a half. With x = 0, the count is Poisson.
struct ByExposure {
  static HWY_INLINE V chance(V x) { return hn::Neg(series_expm1(hn::Neg(x))); }
  static Recurrence<double> recurrence(double size, double x) {
    const double growth = x > 0 ? std::expm1(x) / x : 1;
    return {size, (size + x) * growth, x * growth};
  }
  static HWY_INLINE Recurrence<Singles> recurrence(Singles size, Singles x) {
    const Singles growth = series<InverseFactorials, 9, 1>(x);
    return {size, (size + x) * growth, x * growth};
  }
};

template <class Law>
class Inversion {
 public:
  /// From any place on. A size of 0 gives the count 0.
  HWY_INLINE void set(std::size_t i, V size, V x, V key) {
    hn::StoreU(hn::DemoteTo(half_tag, size), half_tag, first_.values + i);
    hn::StoreU(hn::DemoteTo(half_tag, x), half_tag, b_.values + i);
    hn::StoreU(hn::DemoteTo(half_tag, uniform(key)), half_tag, rest_.values + i);
  }

  /// For the places before `end`.
  [[gnu::noinline]] void find(std::size_t end) {
    for (SingleRow* row : {&first_, &b_, &rest_})
      hn::StoreU(single(0), single_tag, row->values + end);
    for (std::size_t i = 0; i < end; i += single_width) set_recurrence(i);
    for (std::size_t i = 0; i < end; i += single_width) {
      first_.set(i, single_exp(hn::Neg(first_.at(i))));
      rest_.set(i, rest_.at(i) - first_.at(i));
    }
    std::size_t i = 0;
    for (; i + (side_by_side - 1) * single_width < end; i += side_by_side * single_width)
      search<side_by_side>(i);
    for (; i + single_width < end; i += 2 * single_width) search<2>(i);
    if (i < end) search<1>(i);
  }

  /// The counts from a place on. One that is in doubt is negative.
  HWY_INLINE V found(std::size_t i) const {
    return hn::PromoteTo(tag, hn::LoadU(half_tag, first_.values + i));
  }

  /// Finds the negative ones among the counts in doubles.
  [[gnu::noinline]] static V settled(V counts, V size, V x, V key) {
    alignas(64) double rows[4][width];  // NOLINT(modernize-avoid-c-arrays)
    for (std::size_t k = 0; const V each : {counts, size, x, uniform(key)})
      hn::Store(each, tag, rows[k++]);
    for (std::size_t k = 0; k < width; ++k) {
      if (rows[0][k] < 0) rows[0][k] = in_doubles(rows[1][k], rows[2][k], rows[3][k]);
    }
    return hn::Load(tag, rows[0]);
  }

 private:
  static constexpr hn::Rebind<float, decltype(tag)> half_tag{};
  /// So many vectors hide the latency of each.
  static constexpr std::size_t side_by_side = 4;
  static constexpr std::size_t most = 160;

  struct SingleRow {
    HWY_INLINE Singles at(std::size_t i) const { return hn::Load(single_tag, values + i); }
    HWY_INLINE void set(std::size_t i, Singles value) { hn::Store(value, single_tag, values + i); }

    alignas(64) float values[most_lanes + single_width];  // NOLINT(modernize-avoid-c-arrays)
  };

  struct Reciprocals {
    constexpr Reciprocals() {
      for (std::size_t k = 0; k < most; ++k) values[k] = 1 / static_cast<float>(k + 1);
    }
    float values[most]{};  // NOLINT(modernize-avoid-c-arrays)
  };

  static double in_doubles(double size, double x, double u) {
    if (!(size > 0)) return 0;
    const auto [exponent, a, b] = Law::recurrence(size, x);
    double term = std::exp(-exponent);
    // Rounding may leave the sum of all probabilities a little short of 1.
    double rest = u * (1 - 0x1p-42) - term;
    double k = 0;
    while (rest > 0 && k < most) rest -= term *= a / ++k - b;
    return k;
  }

  /// For x from -80 to 0, as `series_exp`.
  static HWY_INLINE Singles single_exp(Singles x) {
    constexpr hn::RebindToUnsigned<decltype(single_tag)> bits;
    const Singles shifted = hn::MulAdd(x, single(std::numbers::log2e), single(0x1.8p23));
    const Singles k = shifted - single(0x1.8p23);
    const Singles r =
        hn::MulAdd(k, single(0x1.63p-1 - std::numbers::ln2), hn::MulAdd(k, single(-0x1.63p-1), x));
    return hn::BitCast(single_tag, hn::BitCast(bits, series<InverseFactorials, 8>(r)) +
                                       hn::ShiftLeft<23>(hn::BitCast(bits, shifted)));
  }

  /// The search is for the uniform number less a bound of its own error. The exponent brings at
  /// most 7 roundings for each unit of the size, and each step of the recurrence 10.
  HWY_INLINE void set_recurrence(std::size_t i) {
    const Singles size = first_.at(i);
    const auto [exponent, a, b] = Law::recurrence(size, b_.at(i));
    const Singles error = hn::MulAdd(size, single(20 * 0x1p-24), single(40 * 0x1p-24));
    first_.set(i, exponent);
    rest_.set(i, rest_.at(i) - error);
    a_.set(i, a);
    b_.set(i, b);
    doubt_.set(i, error * single(-2));
  }

  /// Leaves the counts in `first_`, or -1 for those in doubt.
  template <std::size_t Count>
  HWY_INLINE void search(std::size_t i) {
    static constexpr Reciprocals reciprocals;
    // NOLINTNEXTLINE(modernize-avoid-c-arrays,readability-isolate-declaration)
    Singles rest[Count], term[Count], count[Count];
#pragma GCC unroll 4
    for (std::size_t v = 0; v < Count; ++v) {
      rest[v] = rest_.at(i + v * single_width);
      term[v] = first_.at(i + v * single_width);
      count[v] = single(0);
    }
    for (std::size_t k = 0; k < most;) {
      Singles largest = rest[0];
#pragma GCC unroll 4
      for (std::size_t v = 1; v < Count; ++v) largest = hn::Max(largest, rest[v]);
      if (hn::AllFalse(single_tag, largest > single(0))) break;
#pragma GCC unroll 2
      for (int pair = 0; pair < 2; ++pair, k += 2) {
        const Singles by_odd = hn::Set(single_tag, reciprocals.values[k]);
        const Singles by_even = hn::Set(single_tag, reciprocals.values[k + 1]);
#pragma GCC unroll 4
        for (std::size_t v = 0; v < Count; ++v) {
          const Singles a = a_.at(i + v * single_width);
          const Singles b = b_.at(i + v * single_width);
          const auto goes_on = rest[v] > single(0);
          const Singles odd = term[v] * hn::MulSub(a, by_odd, b);
          term[v] = hn::IfThenElse(goes_on, odd * hn::MulSub(a, by_even, b), term[v]);
          if constexpr (single_width == 16) {
            count[v] = hn::IfThenElse(goes_on, count[v] + single(2), count[v]);
            rest[v] = hn::IfThenElse(goes_on, rest[v] - (odd + term[v]), rest[v]);
          } else {
            count[v] = count[v] + hn::IfThenElseZero(goes_on, single(2));
            rest[v] = rest[v] - hn::IfThenElseZero(goes_on, odd + term[v]);
          }
        }
      }
    }
#pragma GCC unroll 4
    for (std::size_t v = 0; v < Count; ++v) {
      // It has gone in pairs, so the last step may be one too many.
      const Singles before = rest[v] + term[v];
      const auto is_beyond = hn::And(before <= single(0), count[v] > single(0));
      const auto is_sure =
          hn::IfThenElse(is_beyond, before, rest[v]) < doubt_.at(i + v * single_width);
      first_.set(
          i + v * single_width,
          hn::IfThenElse(is_sure, count[v] - hn::IfThenElseZero(is_beyond, single(1)), single(-1)));
    }
  }

  SingleRow first_;  ///< The size, the exponent, P(0) and the count, in turn.
  SingleRow rest_;   ///< Of the uniform number.
  SingleRow a_;
  SingleRow b_;      ///< At first x.
  SingleRow doubt_;  ///< A count is sure if its rest is below this.
};

}  // namespace
}  // namespace epistep
