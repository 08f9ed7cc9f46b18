// Monte Carlo adjusted profile intervals (Ionides, Breto, Park, Smith and King 2017), for a
// log-likelihood that is maximised and evaluated with error. A local quadratic regression smooths
// the points, and the cutoff widens with the error in the place of its maximum.
#pragma once

#include "inference/optimize/profile.hpp"

namespace epistep {

struct NoisyPoint {
  double position = 0;  ///< Along the profile, from the estimate.
  double value = -HUGE_VAL;
  Coordinates at{};
};

struct ProfileWalk {
  double first_step;  ///< Its sign is the side.
  double limit;       ///< How far it may go.
  double noise;       ///< The standard error of a value.
  /// The point at a position, from one that is near it.
  std::function<NoisyPoint(double position, const NoisyPoint& near)> solve;
};
/// The points on one side, from the estimate to well beyond the end of the interval or to the
/// limit.
std::vector<NoisyPoint> walk_profile(const NoisyPoint& estimate, const ProfileWalk& walk);

struct SmoothedProfile {
  /// Of at least one point at the position 0.
  explicit SmoothedProfile(std::vector<NoisyPoint> of_points);

  std::vector<NoisyPoint> points;  ///< In order, and without those that are far below the rest.
  std::vector<double> smoothed;    ///< At those.
  double cutoff = 0;
  Profiles::Ends ends;
  double gain = 0;       ///< Of the curve's maximum over its value at the estimate,
  std::size_t best = 0;  ///< and the point nearest to it.
};

}  // namespace epistep
