// The random stream of one stochastic run: xoshiro256+ (Blackman and Vigna 2021), whose four words
// are slots of the run. Philox sets them from the seed and the run's number alone. A kernel, a
// sampler and the code here all take the same numbers from it.
#pragma once

#include <array>
#include <cstdint>

#include "engine/frame.hpp"
#include "engine/interpreter/instruction_set.hpp"
#include "graph/expr.hpp"

namespace epistep {

class LaneStream {
 public:
  static constexpr Slot slots = 4;

  explicit LaneStream(Lane words) : words_(words) {}

  void seed(std::uint64_t seed, std::uint64_t run) const;
  /// Between 0 and 1, and never either.
  double uniform() const;
  double draw(RandomDraws::Kind kind, double a, double b = 0) const;
  /// Up or down by chance, so that the mean is the value.
  double round(double value) const;

 private:
  Lane words_;
};

/// The same, as expressions.
struct StreamFormulas {
  Expr uniform();
  /// With the mean 1.
  Expr exponential();

  std::array<Expr, LaneStream::slots> words;
};

}  // namespace epistep
