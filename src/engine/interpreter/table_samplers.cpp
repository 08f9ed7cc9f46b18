// Draws from the tables of stats/draw_table.hpp, compiled once for each instruction set.
#include "engine/interpreter/vector_streams.hpp"

namespace epistep {
namespace {

HWY_INLINE Words word(std::uint64_t x) { return hn::Set(word_tag, x); }

/// That costs half as much as moving a stream on.
HWY_INLINE V key_of(const double* streams, std::uint64_t number, int digit) {
  return derived(hn::Load(tag, streams), number * AliasTable::most_digits + digit);
}

/// Adds what one digit of each lane's trials gives to the result. The lowest bits of a key choose
/// the cell, and the whole key between its two counts.
template <bool IsFirst>
HWY_INLINE void add_digit(const Part part, const AliasRows rows, int digit, std::uint64_t number) {
  constexpr int value_bits = AliasRows::value_bits;
  const Words last_row = word(((std::uint64_t{1} << rows.row_bits) - 1) << rows.cell_bits);
  const Words last_cell = word((1U << rows.cell_bits) - 1);
  // The last bits of a double of 2^52 count in ones. These trials are scaled to count in cells, and
  // are too few to be rounded.
  const V scale = all(static_cast<double>(std::uint64_t{1} << rows.cell_bits));
  const Words row_shift = word(rows.shift);
  alignas(64)
      std::uint64_t cells[sizeof(Row) / sizeof(double)];  // NOLINT(modernize-avoid-c-arrays)
  Row keys;
  const auto choose_cells = [&](std::size_t i) {
    const V key = key_of(part.streams + i, number, digit);
    keys.set(i, key);
    const Words trials = words_of(hn::MulAdd(hn::Load(tag, part.a + i), scale, all(0x1p52)));
    const Words row = (IsFirst ? trials : trials >> row_shift) & last_row;
    hn::Store(hn::OrAnd(row, words_of(key), last_cell), word_tag, cells + i);
  };
  // This is faster than the processors' own instruction to gather.
  const auto read_cells = [&](std::size_t i) {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < width; ++k) cells[i + k] = rows.cells[cells[i + k]];
  };
  // Without a product of 64 bits, the keys take long enough to hide the reads of earlier lanes.
  const std::size_t lead = width == 8 || part.lanes < 32 ? part.lanes : 32;
  for (std::size_t i = 0; i < lead; i += width) choose_cells(i);
  for (std::size_t i = lead; i < part.lanes; i += width) {
    choose_cells(i);
    read_cells(i - lead);
  }
  for (std::size_t i = part.lanes - lead; i < part.lanes; i += width) read_cells(i);
  constexpr hn::RebindToSigned<decltype(tag)> signed_tag;
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const Words cell = hn::Load(word_tag, cells + i);
    const auto is_own = hn::BitCast(signed_tag, keys.at(i)) < hn::BitCast(signed_tag, cell);
    const Words value =
        hn::IfThenElse(hn::RebindMask(word_tag, is_own), cell, hn::ShiftRight<value_bits>(cell));
    const V count =
        number_of(hn::OrAnd(words_of(all(0x1p52)), value, word((1U << value_bits) - 1))) -
        all(0x1p52);
    hn::Store(IsFirst ? count : hn::Load(tag, part.result + i) + count, tag, part.result + i);
  }
}

}  // namespace

void EPISTEP_OF_SET(draw_from_table)(const RandomDraws& draws, const AliasTable& table,
                                     std::size_t lanes, std::uint64_t number) {
  for (std::size_t first = 0; first < lanes; first += most_lanes) {
    const Part part = part_of(draws, first, lanes);
    add_digit<true>(part, table.rows[0], 0, number);
    for (int digit = 1; digit < table.digits; ++digit)
      add_digit<false>(part, table.rows[digit], digit, number);
    for (std::size_t i = 0; i < part.lanes && table.counts_failures; i += width)
      hn::Store(hn::Load(tag, part.a + i) - hn::Load(tag, part.result + i), tag, part.result + i);
  }
}

void EPISTEP_OF_SET(draw_words)(const RandomDraws& draws, std::size_t lanes, std::uint64_t number) {
  const double* const streams = draws.streams;
  double* const result = draws.result;
  for (std::size_t i = 0; i < lanes; i += width)
    hn::Store(key_of(streams + i, number, 0), tag, result + i);
}

}  // namespace epistep
