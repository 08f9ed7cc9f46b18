// Points in the unit cube. Each follows from its number alone, so threads and shards agree.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "stats/random.hpp"

namespace epistep {

class UnitDesign {
 public:
  /// `kind` is "random" or nothing, "lhs" or "sobol". Each dimension has a name, from which its
  /// random numbers follow. Throws InputError.
  UnitDesign(const std::string& kind, std::uint64_t points, std::uint64_t seed,
             const std::vector<std::string>& names);

  /// Between 0 and 1, and never either.
  double operator()(std::size_t dimension, std::uint64_t point) const;

 private:
  enum class Kind : std::uint8_t { Random, LatinHypercube, Sobol };
  static constexpr std::size_t index_bits = 40;

  std::uint64_t stratum(const RandomStream& stream, std::uint64_t point) const;
  void choose_directions();

  Kind kind_;
  std::uint64_t points_;
  std::vector<RandomStream> streams_;
  /// For each dimension: Sobol's direction numbers, scrambled, and then a digital shift.
  std::vector<std::array<std::uint64_t, index_bits + 1>> directions_;
};

}  // namespace epistep
