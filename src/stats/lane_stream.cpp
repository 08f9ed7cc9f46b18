#include "stats/lane_stream.hpp"

#include <bit>
#include <cmath>
#include <numbers>

#include "stats/philox.hpp"

namespace epistep {
namespace {

// These work on numbers and on expressions.

[[gnu::always_inline]] inline double operate(Op op, double a, double b) { return apply(op, a, b); }
Expr operate(Op op, Expr a, Expr b) { return make(op, a, b); }
Expr operate(Op op, Expr a, double b) { return make(op, a, a.number(b)); }

template <class Word>
Word rotated(Word word, double bits) {
  return operate(Op::WordXor, operate(Op::ShiftLeft, word, bits),
                 operate(Op::ShiftRight, word, 64 - bits));
}

template <class Word>
Word next_word(std::array<Word, 4>& words) {
  const auto [a, b, c, d] = words;
  const auto mix = [](Word x, Word y) { return operate(Op::WordXor, x, y); };
  words = {mix(a, mix(d, b)), mix(b, mix(c, a)), mix(mix(c, a), operate(Op::ShiftLeft, b, 17)),
           rotated(mix(d, b), 45)};
  return operate(Op::WordAdd, a, d);
}

/// From the upper 52 bits, by way of a number from 1 to 2.
template <class Word>
Word uniform_of(Word word) {
  return operate(Op::WordXor, operate(Op::ShiftRight, word, 12), 1.0) - (1 - 0x1p-53);
}

/// A call of the logarithm would cost more than the rest of a jump. With u = 2^k m, and m from 1 to
/// 2, log(m / r) is 2 atanh(s) for s = (m - r) / (m + r), where r is the root of 2.
template <class Word>
Word minus_log(Word u) {
  const Word field = operate(Op::ShiftRight, u, 52);
  const Word m =
      operate(Op::WordXor, operate(Op::ShiftRight, operate(Op::ShiftLeft, u, 12), 12), 1.0);
  const Word minus_k = (0x1p52 + 1023) - operate(Op::WordXor, field, 0x1p52);
  Word s = std::numbers::sqrt2 + m;
  if constexpr (std::is_same_v<Word, Expr>) {
    s = (std::numbers::sqrt2 - m) * reciprocal(s);
  } else {
    s = (std::numbers::sqrt2 - m) / s;
  }
  // 2 atanh(s) / s through Chebyshev's points in s^2, to a relative 5e-12. It errs low at the end,
  // which keeps the result positive.
  constexpr std::array terms{0.2361634751950256, 0.28535051694067903, 0.4000038466042589,
                             0.6666666524756519, 2.0000000000083578};
  const Word z = s * s;
  const Word series = (((terms[0] * z + terms[1]) * z + terms[2]) * z + terms[3]) * z + terms[4];
  return (minus_k * std::numbers::ln2 + -std::numbers::ln2 / 2) + s * series;
}

/// One word serves both: each number leads with one half of it. So each has all its 52 bits, and
/// they are independent down to a chance of 2^-32.
template <class Word>
std::pair<Word, Word> jump_of(Word word) {
  return {uniform_of(word), minus_log(uniform_of(rotated(word, 32)))};
}

}  // namespace

void LaneStream::seed(std::uint64_t seed, std::uint64_t run) const {
  const auto bits = philox4x64({run, 0, 0, 0}, {seed, 0});
  for (Slot k = 0; k < slots; ++k) words_[k] = std::bit_cast<double>(bits.at(k));
}

double LaneStream::next() const {
  std::array words{words_[0], words_[1], words_[2], words_[3]};
  const double word = next_word(words);
  for (Slot k = 0; k < slots; ++k) words_[k] = words.at(k);
  return word;
}

void LaneStream::rewind(std::size_t count) const {
  std::array<std::uint64_t, slots> words{};
  for (Slot k = 0; k < slots; ++k) words.at(k) = std::bit_cast<std::uint64_t>(words_[k]);
  for (; count > 0; --count) {
    // The inverse of `next_word`.
    const auto [a, b, c, d] = words;
    const std::uint64_t mixed = std::rotr(d, 45);
    const std::uint64_t half = b ^ c ^ (b ^ c) << 17U;
    const std::uint64_t second = half ^ half << 34U;
    words = {a ^ mixed, second, b ^ second ^ a ^ mixed, mixed ^ second};
  }
  for (Slot k = 0; k < slots; ++k) words_[k] = std::bit_cast<double>(words.at(k));
}

double LaneStream::uniform() const { return uniform_of(next()); }

std::pair<double, double> LaneStream::jump() const { return jump_of(next()); }

double LaneStream::draw(RandomDraws::Kind kind, double a, double b) const {
  // The other lanes of the vector ask for nothing.
  alignas(64) std::array<std::array<double, widest_vector>, 3> rows{{{}, {a}, {b}}};
  alignas(64) std::array<double, slots * widest_vector> words{};
  for (Slot k = 0; k < slots; ++k) words.at(k * widest_vector) = words_[k];
  instruction_set().draw({kind, rows[0].data(), rows[1].data(), rows[2].data(), words.data()},
                         widest_vector);
  for (Slot k = 0; k < slots; ++k) words_[k] = words.at(k * widest_vector);
  return rows[0][0];
}

double LaneStream::round(double value) const {
  const double below = std::floor(value);
  return value > below && uniform() < value - below ? below + 1 : below;
}

std::pair<Expr, Expr> jump_formulas(std::array<Expr, LaneStream::slots>& words) {
  return jump_of(next_word(words));
}

}  // namespace epistep
