// The modes of a density, each with Laplace's normal approximation.
//
// The joint density of a hierarchy and its sd has no useful mode: it grows without limit as both go
// to 0. So a "mode" here has each such sd where its own marginal density is highest, and all else
// at the mode for that sd.
#pragma once

#include "inference/lane_density.hpp"
#include "support/threads.hpp"

namespace epistep {

struct Mode {
  Coordinates at;
  double value = -HUGE_VAL;
  double log_mass = -HUGE_VAL;  ///< But for a constant.
  bool converged = false;
  std::size_t starts = 0;  ///< How many searches led here.
  std::vector<Hierarchy> hierarchies{};
  std::vector<std::size_t> free{};  ///< All coordinates but the scales of those.
  /// Among the free coordinates: minus the Hessian, and a root of its inverse.
  Matrix information = Matrix();
  Matrix root = Matrix();

  /// For each member, the share of its precision that comes from its prior.
  std::vector<double> prior_shares(const Hierarchy& hierarchy) const;
  std::size_t place_of(std::size_t coordinate) const;
  /// A small change for each coordinate, for differences.
  std::vector<double> nudges() const;
};

/// Searches from each start, and refines the best distinct results. The mode with the most mass is
/// first, and none has less than a hundredth of that. Empty if no start is valid. `on_round` is
/// called often, from any thread, and may throw.
std::vector<Mode> find_modes(const DensityMaker& make, const std::vector<Coordinates>& starts,
                             Threads& threads, const std::function<void()>& on_round = {});

/// With `holds_scales`, those of the hierarchies keep their starting values. It ends once no step
/// promises more than the `gain`.
Mode refine_mode(LaneDensity& density, const Coordinates& start, bool holds_scales, double gain,
                 const std::function<void()>& on_round = {});

}  // namespace epistep
