// The random stream of one stochastic run: xoshiro256+ (Blackman and Vigna 2021), whose four words
// are slots of the run. Philox sets them from the seed and the run's number alone. A kernel, a
// sampler and the code here all take the same numbers from it.
#pragma once

#include <array>
#include <cstdint>
#include <utility>

#include "engine/frame.hpp"
#include "engine/interpreter/instruction_set.hpp"
#include "graph/expr.hpp"

namespace epistep {

class LaneStream {
 public:
  static constexpr Slot slots = 4;

  explicit LaneStream(Lane words) : words_(words) {}

  void seed(std::uint64_t seed, std::uint64_t run) const;
  /// Takes back so many words.
  void rewind(std::size_t count) const;
  /// Between 0 and 1, and never either.
  double uniform() const;
  /// For one jump of the direct method: a uniform number, and an exponential one.
  std::pair<double, double> jump() const;
  double draw(RandomDraws::Kind kind, double a, double b = 0) const;
  /// Up or down by chance, so that the mean is the value.
  double round(double value) const;

 private:
  double next() const;

  Lane words_;
};

/// `LaneStream::jump` as expressions. It moves the words on.
std::pair<Expr, Expr> jump_formulas(std::array<Expr, LaneStream::slots>& words);

}  // namespace epistep
