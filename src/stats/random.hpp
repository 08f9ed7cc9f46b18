// Where all random numbers come from.
#pragma once

#include <cstdint>
#include <random>
#include <string_view>

namespace epistep {

/// For work that draws one number after another, on one thread.
using RandomEngine = std::mt19937_64;

double draw_uniform(RandomEngine& random);
double draw_standard_normal(RandomEngine& random);

/// A counter-based stream (Philox; Salmon et al. 2011): a number follows from the seed, the name
/// and its index alone, so threads and shards agree, and a new stream changes no other.
class RandomStream {
 public:
  RandomStream(std::uint64_t seed, std::string_view name);

  /// Between 0 and 1, and never either.
  double uniform(std::uint64_t index) const;

 private:
  std::uint64_t seed_;
  std::uint64_t name_;
};

}  // namespace epistep
