// R0 under periodic forcing, after Bacaer and Guernaoui (2006) and Wang and Zhao (2008): the number
// by which new infections must be divided for a few infected people to neither grow nor fade over
// a period.
#pragma once

#include "dynamics/infection.hpp"
#include "epistep/run.hpp"

namespace epistep {

class Floquet {
 public:
  Floquet(const Model& model, const Infection& infection);

  /// With `settle`, the model first runs from `healthy` to its disease-free periodic solution.
  /// `guess` is the R0 of the averaged model. These throw ComputationError.
  double r0(const Field& field, const Point& healthy, bool settle, double guess) const;
  double growth_rate(const Field& field, const Point& healthy, bool settle) const;

 private:
  RunOptions start_at(const Field& field, const Point& healthy, bool settle) const;
  /// The logarithm of the dominant Floquet multiplier, with new infections scaled by `share`.
  double growth(const Field& field, RunOptions options, double share) const;

  /// The disease-free dynamics, with the infected equations linearised about them. It is a Model so
  /// that the ordinary solver handles its discontinuities, deep troughs and delays.
  Model linearised_;
  std::vector<std::string> infected_;
};

}  // namespace epistep
