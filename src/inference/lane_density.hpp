// A log density on unbounded coordinates, with its gradient, at one point in each lane. It is all
// that the sampler sees, and it may hold work space, so each thread needs its own.
#pragma once

#include <cmath>
#include <functional>
#include <memory>

#include "engine/lanes.hpp"
#include "inference/log_density.hpp"

namespace epistep {

/// Coordinates whose prior is about normal(0, sd), with an sd that is itself unknown: the steps of
/// a walk, or the deviations in a hierarchy from their common mean.
struct Hierarchy {
  std::vector<std::size_t> members;
  double log_sd = 0;
  /// The coordinates that the sd depends on, with the slope of its logarithm by each. None is a
  /// member of any hierarchy.
  std::vector<std::pair<std::size_t, double>> scales{};
};

class LaneDensity {
 public:
  LaneDensity() = default;
  LaneDensity(const LaneDensity&) = delete;
  LaneDensity& operator=(const LaneDensity&) = delete;
  virtual ~LaneDensity() = default;

  virtual std::size_t size() const = 0;
  /// Minus infinity for a point that is not valid. No lane depends on another.
  virtual Lanes evaluate(const LaneVector& at, LaneVector& gradient) = 0;
  /// Turns coordinates into what users see.
  virtual void to_values(LaneVector& /*at*/) {}
  /// Likewise, but on scales on which a change of 1 is large for the model, such as logarithms.
  virtual void to_scales(LaneVector& at) { to_values(at); }
  /// As they are near a point.
  virtual std::vector<Hierarchy> hierarchies(const Coordinates& /*at*/) { return {}; }
  /// A rough estimate of the seconds that a call takes. No clock may decide it, as results depend
  /// on it.
  virtual double cost() const { return 1e-6; }

  /// Any number of points, eight at a time.
  std::vector<Evaluation> evaluate_each(const std::vector<Coordinates>& points);
};

using DensityMaker = std::function<std::unique_ptr<LaneDensity>()>;

/// Minus the Hessian among the `free` coordinates, from central differences of the gradient. A
/// `nudge` is given for each coordinate of the density.
Matrix information_by_differences(LaneDensity& density, const Coordinates& at,
                                  const std::vector<std::size_t>& free,
                                  const std::vector<double>& nudges);

/// A matrix R for which R R' is the inverse of the information. Where that is nearly singular or
/// not positive definite, it is first made so.
Matrix covariance_root(Matrix information);

/// Beyond so many coordinates, finding eigenvectors would take longer than sampling.
constexpr std::size_t most_diagonalised = 600;

}  // namespace epistep
