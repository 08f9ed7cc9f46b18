// What the samplers share: rows of lanes, and the random stream of each lane. Like the loops that
// include it, it is compiled once for each instruction set, so all here has internal linkage.
#pragma once

#include "engine/interpreter/instruction_set.hpp"
#include "engine/interpreter/vector_series.hpp"

namespace epistep {
namespace {  // NOLINT(cert-dcl59-cpp,google-build-namespaces,misc-anonymous-namespace-in-header)

using Mask = hn::Mask<decltype(tag)>;

constexpr std::size_t width = hn::MaxLanes(tag);
/// So many vectors are inverted side by side, which hides the latency of each.
constexpr std::size_t interleaved = 4;
constexpr std::size_t most_lanes = 512;

HWY_INLINE bool any(Mask mask) { return !hn::AllFalse(tag, mask); }

/// A number for each lane of a call. It starts with no values, as clearing would cost more than
/// most draws.
struct Row {
  HWY_INLINE V at(std::size_t i) const { return hn::Load(tag, values + i); }
  HWY_INLINE void set(std::size_t i, V value) { hn::StoreU(value, tag, values + i); }
  /// Writes the wanted lanes side by side. Highway's Compress builds its table anew in each call.
  HWY_INLINE void pack(std::size_t i, Mask wanted, V value) {
#ifdef __AVX512F__
    set(i, V{_mm512_maskz_compress_pd(wanted.raw, value.raw)});
#else
    alignas(64) double lanes[width];  // NOLINT(modernize-avoid-c-arrays)
    std::uint8_t bits[8];             // NOLINT(modernize-avoid-c-arrays)
    hn::Store(value, tag, lanes);
    hn::StoreMaskBits(tag, wanted, bits);
#pragma GCC unroll 8
    for (std::size_t k = 0; k < width; i += bits[0] >> k++ & 1U) values[i] = lanes[k];
#endif
  }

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
