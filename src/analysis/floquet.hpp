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

  /// With `settle`, the healthy first go from that state to their own cycle. `guess` is the R0 of
  /// the averaged model. These throw ComputationError.
  double r0(const Field& field, const Point& healthy, bool settle, double guess) const;
  double growth_rate(const Field& field, const Point& healthy, bool settle) const;

 private:
  RunOptions start_at(const Field& field, const Point& healthy, bool settle) const;
  /// The logarithm of the dominant multiplier, with new infections times `share`.
  double growth(const Field& field, RunOptions options, double share) const;

  /// The healthy as they would be with nobody infected, and the infected to first order. The
  /// ordinary solver runs it, with its care for jumps, troughs and delays.
  Model linearised_;
  std::vector<std::string> infected_;
};

}  // namespace epistep
