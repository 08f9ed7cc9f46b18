// What the samplers share: rows of lanes, and the random stream of each lane. Like the loops that
// include it, it is compiled once for each instruction set, so all here has internal linkage.
#pragma once

#include "engine/interpreter/instruction_set.hpp"
#include "engine/interpreter/vector_series.hpp"

namespace epistep {
namespace {  // NOLINT(cert-dcl59-cpp,google-build-namespaces,misc-anonymous-namespace-in-header)

using Mask = hn::Mask<decltype(tag)>;

constexpr std::size_t width = hn::MaxLanes(tag);
constexpr std::size_t most_lanes = 512;

HWY_INLINE bool any(Mask mask) { return !hn::AllFalse(tag, mask); }

// `packed` moves the wanted lanes to the front, and leaves any values behind them. `unpacked` moves
// them back, and takes the other lanes from `rest`. Highway's Compress builds its table anew in
// each call, and it has no inverse.
#if defined(__AVX512F__)
HWY_INLINE V packed(Mask wanted, V x) { return V{_mm512_maskz_compress_pd(wanted.raw, x.raw)}; }
HWY_INLINE V unpacked(Mask wanted, V x, V rest) {
  return V{_mm512_mask_expand_pd(rest.raw, wanted.raw, x.raw)};
}
#elif defined(__AVX2__)
template <bool Packs>
HWY_INLINE V moved(Mask wanted, V x) {
  struct Sources {
    constexpr Sources() {
      for (int bits = 0; bits < 16; ++bits) {
        for (int lane = 0, front = 0; lane < 4; ++lane) {
          if ((bits >> lane & 1) == 0) continue;
          for (const int half : {0, 1})
            halves[bits][2 * (Packs ? front : lane) + half] = 2 * (Packs ? lane : front) + half;
          ++front;
        }
      }
    }
    alignas(32) std::int32_t halves[16][8]{};  // NOLINT(modernize-avoid-c-arrays)
  };
  static constexpr Sources sources;
  const auto* const from = sources.halves[_mm256_movemask_pd(wanted.raw)];
  return V{_mm256_castps_pd(_mm256_permutevar8x32_ps(
      _mm256_castpd_ps(x.raw), _mm256_load_si256(reinterpret_cast<const __m256i*>(from))))};
}
HWY_INLINE V packed(Mask wanted, V x) { return moved<true>(wanted, x); }
HWY_INLINE V unpacked(Mask wanted, V x, V rest) {
  return hn::IfThenElse(wanted, moved<false>(wanted, x), rest);
}
#else
static_assert(width <= 2);
/// With two lanes, one moves only if the first is not wanted.
HWY_INLINE V packed(Mask wanted, V x) {
  return any(hn::And(wanted, hn::FirstN(tag, 1))) ? x : hn::Reverse(tag, x);
}
HWY_INLINE V unpacked(Mask wanted, V x, V rest) {
  return hn::IfThenElse(wanted, packed(wanted, x), rest);
}
#endif

/// A number for each lane of a call. It starts with no values, as clearing would cost more than
/// most draws.
struct Row {
  HWY_INLINE V at(std::size_t i) const { return hn::LoadU(tag, values + i); }
  HWY_INLINE void set(std::size_t i, V value) { hn::StoreU(value, tag, values + i); }
  HWY_INLINE void pack(std::size_t i, Mask wanted, V value) { set(i, packed(wanted, value)); }

  /// If rows were nearly 4 KiB apart, a load from one would wait for stores to another.
  alignas(64) double values[most_lanes + 72];  // NOLINT(modernize-avoid-c-arrays)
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

HWY_INLINE Part part_of(const RandomDraws& draws, std::size_t i, std::size_t lanes) {
  return {{draws.kind, draws.result + i, draws.a + i, draws.b + i, draws.streams + i},
          lanes - i < most_lanes ? lanes - i : most_lanes,
          lanes};
}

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

}  // namespace
}  // namespace epistep
