// Hamiltonian Monte Carlo (Neal 2011), with one chain in each lane. All take the same number of
// leapfrog steps, which is drawn anew for each transition; under NUTS they would all wait for the
// deepest tree. The metric is a linear map from the sampler's coordinates to the density's.
//
// A trajectory that goes badly wrong is tried again in shorter steps (delayed rejection; Modi,
// Barnett and Carpenter 2024). So a sharp bend in a tail does not set the step for all the rest.
#pragma once

#include "inference/lane_density.hpp"
#include "stats/random.hpp"

namespace epistep {

class HamiltonianChains {
 public:
  /// The density should be roughly standard normal, and must be valid at 0.
  HamiltonianChains(LaneDensity& density, RandomEngine& random);

  struct Transition {
    Lanes acceptance;  ///< The probability of the first try, and not the outcome.
    Lanes diverged;    ///< 1 if the second did too.
    std::size_t evaluations;
  };
  Transition advance(double step, std::size_t leapfrogs, bool may_retry);

  /// In the sampler's coordinates, in which the density should be about standard normal.
  const LaneVector& position() const { return now_.position; }
  const LaneVector& gradient() const { return now_.gradient; }
  const Lanes& log_density() const { return now_.value; }
  /// As users see the position.
  LaneVector values();

  /// Stretches the sampler's unit along each coordinate, or by a matrix with that inverse.
  void stretch(const std::vector<double>& factors);
  void stretch(const Matrix& matrix, const Matrix& inverse);

 private:
  struct Point {
    LaneVector position;
    LaneVector gradient;
    Lanes value;
  };

  /// Takes `point` and the momentum along, and gives the error in the energy. That is infinite for
  /// a lane that diverges. A lane whose step is 0 stays.
  Lanes leapfrog(Point& point, LaneVector& momentum, Lanes steps, std::size_t count);
  void accept(std::size_t lane);
  void try_again(const Lanes& steps, std::size_t leapfrogs, Transition& transition);
  void locate(const LaneVector& position);
  void evaluate(Point& point);

  LaneDensity& density_;
  RandomEngine& random_;
  // The metric: a factor for each coordinate, and then a matrix unless that is empty.
  std::vector<double> scales_;
  Matrix root_;
  Point now_;
  Point tried_;
  LaneVector drawn_momentum_;
  LaneVector momentum_;
  std::size_t evaluations_ = 0;
  LaneVector scaled_;
  LaneVector at_;
  LaneVector slopes_;
};

}  // namespace epistep
