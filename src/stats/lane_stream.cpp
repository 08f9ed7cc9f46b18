#include "stats/lane_stream.hpp"

#include <Random123/philox.h>

#include <bit>
#include <cmath>
#include <numbers>

namespace epistep {
namespace {

/// `operate(op, a, b)` works on numbers or on expressions, and `number` makes one of those.
template <class Word, class Operate, class Number>
Word next_uniform(std::array<Word, 4>& words, const Operate& operate, const Number& number) {
  const auto [a, b, c, d] = words;
  const auto mix = [&](Word x, Word y) { return operate(Op::WordXor, x, y); };
  const Word mixed = mix(d, b);
  words = {
      mix(a, mixed), mix(b, mix(c, a)), mix(mix(c, a), operate(Op::ShiftLeft, b, number(17))),
      mix(operate(Op::ShiftLeft, mixed, number(45)), operate(Op::ShiftRight, mixed, number(19)))};
  // The upper 52 bits, as a number from 1 to 2.
  const Word upper = operate(Op::ShiftRight, operate(Op::WordAdd, a, d), number(12));
  return mix(upper, number(1)) - (1 - 0x1p-53);
}

}  // namespace

void LaneStream::seed(std::uint64_t seed, std::uint64_t run) const {
  const auto bits = r123::Philox4x64()({{run, 0, 0, 0}}, {{seed, 0}});
  for (Slot k = 0; k < slots; ++k) words_[k] = std::bit_cast<double>(bits[k]);
}

double LaneStream::uniform() const {
  std::array words{words_[0], words_[1], words_[2], words_[3]};
  const double value = next_uniform(
      words, [](Op op, double a, double b) { return apply(op, a, b); }, [](double x) { return x; });
  for (Slot k = 0; k < slots; ++k) words_[k] = words.at(k);
  return value;
}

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

Expr StreamFormulas::uniform() {
  return next_uniform(
      words, [](Op op, Expr a, Expr b) { return make(op, a, b); },
      [any = words[0]](double x) { return any.number(x); });
}

/// A call of the logarithm would cost more than the rest of an event. With u = 2^k m, and m within
/// a factor of root 2 from 1, log m is 2 atanh(s) for s = (m - 1) / (m + 1).
Expr StreamFormulas::exponential() {
  const Expr u = uniform();
  const auto word = [&](std::uint64_t bits) { return u.number(std::bit_cast<double>(bits)); };
  constexpr auto least = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  // The exponent field of this is 1023 + k, and its mantissa that of m less that of the least m.
  const Expr shifted = make(Op::WordAdd, u, word(std::bit_cast<std::uint64_t>(1.0) - least));
  const Expr field = make(Op::ShiftRight, shifted, u.number(52));
  const Expr m =
      make(Op::WordAdd, make(Op::WordXor, shifted, make(Op::ShiftLeft, field, u.number(52))),
           word(least));
  const Expr minus_k = (0x1p52 + 1023) - make(Op::WordXor, field, u.number(0x1p52));
  const Expr s = (1 - m) * reciprocal(1 + m);
  // Its series to s^17, which leaves 1e-15, in Estrin's order.
  const Expr z = s * s;
  const Expr z2 = z * z;
  const auto pair = [&](double k) { return 2 / k + 2 / (k + 2) * z; };
  const Expr z4 = z2 * z2;
  const Expr series = (pair(1) + z2 * pair(5)) + z4 * ((pair(9) + z2 * pair(13)) + z4 * (2.0 / 17));
  return minus_k * std::numbers::ln2 + s * series;
}

}  // namespace epistep
