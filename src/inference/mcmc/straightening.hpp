// Coordinates in which a curved ridge of the density is straight.
//
// Data tie some combinations of the unknowns far more tightly than others, and the tight ones bend
// with the loose ones. Let z be standard normal under Laplace's approximation, with the loosest
// direction first, and T the third derivatives of the log density. Then z[i] = u[i] + (1/2) times
// the sum of T[i, a, b] u[a] u[b] over a and b below i takes out the bend. It is the first term of
// the Knothe-Rosenblatt map (Marzouk, Moselhy, Parno and Spantini 2016), and its Jacobian is 1.
#pragma once

#include "inference/lane_density.hpp"

namespace epistep {

struct Straightening {
  /// From a mode and a root of the covariance there. It takes as many loose directions as bring the
  /// density nearest to a normal one, which may be none.
  Straightening(LaneDensity& density, Coordinates mode, Matrix of_covariance);

  Coordinates centre;
  Matrix root;
  std::size_t loose = 0;
  /// For a few coordinates each, from the `first` on: a row for each, with a column for each pair
  /// b <= a of the loose directions before them.
  struct Bends {
    std::size_t first;
    std::size_t rows;
    std::vector<double> entries;
  };
  std::vector<Bends> bends;
};

/// It is about standard normal. Both arguments must outlive it.
class StraightenedDensity final : public LaneDensity {
 public:
  StraightenedDensity(LaneDensity& original, const Straightening& map);

  std::size_t size() const override { return original_.size(); }
  Lanes evaluate(const LaneVector& at, LaneVector& gradient) override;
  void to_values(LaneVector& at) override;
  double cost() const override;

 private:
  void map_back(const LaneVector& at);

  LaneDensity& original_;
  const Straightening& map_;
  LaneVector centre_;
  LaneVector products_;
  LaneVector bent_;
  LaneVector mapped_;
  LaneVector slopes_;
};

}  // namespace epistep
