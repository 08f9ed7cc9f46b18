// Draws from the tables of stats/count_table.hpp, compiled once for each instruction set.
#include "engine/interpreter/vector_streams.hpp"

namespace epistep {
namespace {

HWY_INLINE Words word(std::uint64_t x) { return hn::Set(word_tag, x); }

/// Adds what one digit of each lane's trials gives to the result. The first digit draws the keys.
template <bool IsFirst>
HWY_INLINE void add_digit(const Part part, const AliasTable& table, int digit, Row& keys) {
  constexpr int value_bits = AliasRows::value_bits;
  const AliasRows rows = table.rows[digit];
  // A shift by a vector is one operation, and that by a number two.
  const Words last_row = word((1U << rows.row_bits) - 1);
  const Words row_shift = word(rows.shift);
  const Words cell_bits = word(rows.cell_bits);
  const Words cell_shift = word(64 - rows.cell_bits);
  alignas(64) std::uint64_t cells[most_lanes];  // NOLINT(modernize-avoid-c-arrays)
  Row later_keys;
  Row& own_keys = IsFirst ? keys : later_keys;
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V key = IsFirst ? part.next_key(i, hn::FirstN(tag, width)) : derived(keys.at(i), digit);
    own_keys.set(i, key);
    // The last bits of a double that large count in ones.
    const Words row = words_of(hn::Load(tag, part.a + i) + all(0x1p52)) >> row_shift & last_row;
    hn::Store(row << cell_bits | words_of(key) >> cell_shift, word_tag, cells + i);
  }
  // This is faster than the processors' own instruction to gather.
  for (std::size_t i = 0; i < part.lanes; i += width) {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < width; ++k) cells[i + k] = rows.cells[cells[i + k]];
  }
  constexpr hn::RebindToSigned<decltype(tag)> signed_tag;
  const bool counts_failures = table.counts_failures;
  const V sign = all(counts_failures ? -1 : 1);
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const Words cell = hn::Load(word_tag, cells + i);
    const Words level = hn::ShiftRight<2 * value_bits>(words_of(own_keys.at(i)) << cell_bits);
    const auto is_own = hn::BitCast(signed_tag, level) <
                        hn::BitCast(signed_tag, hn::ShiftRight<2 * value_bits>(cell));
    const Words value =
        hn::IfThenElse(hn::RebindMask(word_tag, is_own), cell, hn::ShiftRight<value_bits>(cell));
    const V count =
        hn::Or(number_of(value & word((1U << value_bits) - 1)), all(0x1p52)) - all(0x1p52);
    const V before = !IsFirst          ? hn::Load(tag, part.result + i)
                     : counts_failures ? hn::Load(tag, part.a + i)
                                       : all(0);
    hn::Store(hn::MulAdd(sign, count, before), tag, part.result + i);
  }
}

}  // namespace

void EPISTEP_OF_SET(draw_from_table)(const RandomDraws& draws, const AliasTable& table,
                                     std::size_t lanes) {
  for (std::size_t first = 0; first < lanes; first += most_lanes) {
    const Part part = part_of(draws, first, lanes);
    Row keys;
    add_digit<true>(part, table, 0, keys);
    for (int digit = 1; digit < table.digits; ++digit) add_digit<false>(part, table, digit, keys);
  }
}

}  // namespace epistep
