// Draws from the tables of stats/count_table.hpp, compiled once for each instruction set.
#include "engine/interpreter/vector_streams.hpp"

namespace epistep {
namespace {

HWY_INLINE Words word(std::uint64_t x) { return hn::Set(word_tag, x); }

/// Adds what one digit of each lane's trials gives to the `totals`, which are words.
HWY_INLINE void add_digit(const Part& part, const AliasRows& rows, int digit, const Row& keys,
                          Row& totals) {
  constexpr int value_bits = AliasRows::value_bits;
  const Words last_row = word((1U << rows.row_bits) - 1);
  Row levels;
  alignas(64) std::uint64_t cells[most_lanes];  // NOLINT(modernize-avoid-c-arrays)
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const Words key = words_of(digit == 0 ? keys.at(i) : derived(keys.at(i), digit));
    const Words trials = words_of(hn::Load(tag, part.a + i) + all(0x1p52));
    const Words row = hn::ShiftRightSame(trials, rows.shift) & last_row;
    hn::Store(hn::ShiftLeftSame(row, rows.cell_bits) | hn::ShiftRightSame(key, 64 - rows.cell_bits),
              word_tag, cells + i);
    levels.set(i,
               number_of(hn::ShiftRight<2 * value_bits>(hn::ShiftLeftSame(key, rows.cell_bits))));
  }
  // This is faster than the processors' own instruction to gather.
  const std::uint64_t* const table = rows.cells;
  for (std::size_t i = 0; i < part.lanes; i += width) {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < width; ++k) cells[i + k] = table[cells[i + k]];
  }
  constexpr hn::RebindToSigned<decltype(tag)> signed_tag;
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const Words cell = hn::Load(word_tag, cells + i);
    const auto is_own = hn::BitCast(signed_tag, levels.at(i)) <
                        hn::BitCast(signed_tag, hn::ShiftRight<2 * value_bits>(cell));
    const Words value =
        hn::IfThenElse(hn::RebindMask(word_tag, is_own), cell, hn::ShiftRight<value_bits>(cell));
    totals.set(i, number_of(words_of(totals.at(i)) + (value & word((1U << value_bits) - 1))));
  }
}

}  // namespace

void EPISTEP_OF_SET(draw_from_table)(const RandomDraws& draws, const AliasTable& table,
                                     std::size_t lanes) {
  for (std::size_t first = 0; first < lanes; first += most_lanes) {
    const Part part = part_of(draws, first, lanes);
    Row keys;
    Row totals;
    for (std::size_t i = 0; i < part.lanes; i += width) {
      keys.set(i, part.next_key(i, hn::FirstN(tag, width)));
      // From here on, the last bits of a double count in ones.
      totals.set(i, all(0x1p52));
    }
    for (int digit = 0; digit < table.digits; ++digit)
      add_digit(part, table.rows[digit], digit, keys, totals);
    for (std::size_t i = 0; i < part.lanes; i += width) {
      const V count = totals.at(i) - all(0x1p52);
      hn::Store(table.counts_failures ? hn::Load(tag, part.a + i) - count : count, tag,
                part.result + i);
    }
  }
}

}  // namespace epistep
