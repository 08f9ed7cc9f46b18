// Systematic resampling (Kitagawa 1996), in place: a particle that survives stays where it is, and
// its further copies take the places of those that do not.
#pragma once

#include <vector>

#include "integrate/stochastic/particles.hpp"

namespace epistep {

class Resampler {
 public:
  explicit Resampler(std::size_t count) : from_(count + 1), to_(count + 1) {}

  /// From the running totals of the weights, and one uniform number. Particle k is then there
  /// `count * weight / total` times on average, and within one of that.
  void choose(std::span<const double> totals, double uniform);
  void keep_all() { size_ = 0; }
  Copies copies() const { return {std::span(from_).first(size_), std::span(to_).first(size_)}; }

 private:
  std::vector<std::uint32_t> from_;
  std::vector<std::uint32_t> to_;
  std::size_t size_ = 0;
};

}  // namespace epistep
