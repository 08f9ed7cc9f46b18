// Gamma numbers of one shape, by rejection from strips of equal area over the density (Ahrens
// 1993). Nearly all of a strip is under the density too, and there one uniform number is enough.
#pragma once

#include <vector>

#include "stats/draw_table.hpp"
#include "stats/lane_stream.hpp"

namespace epistep {

class GammaTable final : public DrawTable {
 public:
  /// A strip costs about as much as it saves in half so many draws.
  static constexpr double draws_for_strip = 12;
  static constexpr double least_draws = 256 * draws_for_strip;

  /// It covers the shapes from 0.1 to a million, and is as fine as repays for so many draws.
  GammaTable(double shape, double draws);

  bool draw(const RandomDraws& draws, std::size_t lanes, std::uint64_t number) const override;

 private:
  /// Heights count in units of 2^-63 of the strip's. One below `level` gives the value
  /// `from + height * slope`.
  struct Strip {
    std::int64_t level;
    double from;
    double slope;
  };
  struct Cap {
    double width;  ///< Negative for a strip that runs towards 0.
    double height;
  };

  /// Over that at the `centre_`.
  double density(double x) const;
  /// From the centre outwards, until no probability is left.
  void add_strips(double area);
  /// A point under the strips, from 64 random bits.
  struct Place {
    std::size_t strip;
    std::int64_t height;
  };
  Place place_of(std::uint64_t bits) const;
  /// For one that is in a cap, above the level.
  double from_cap(Place place, const LaneStream& stream) const;

  double centre_ = 0;      ///< The mode, or the end of the first strip, which holds the pole.
  std::size_t count_ = 0;  ///< Of the strips, without a division.
  std::vector<Strip> strips_;
  std::vector<Cap> caps_;
};

}  // namespace epistep
