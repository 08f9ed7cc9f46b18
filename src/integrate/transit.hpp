// Those on a delayed flow whose delay varies. Each keeps the delay with which they left, so later
// departures may overtake earlier ones, and all arrive exactly once.
#pragma once

#include <deque>

#include "integrate/dense_output.hpp"

namespace epistep {

class Transit {
 public:
  /// Both are by the share of a step: when those who leave are due, and how many have left.
  void add(Polynomial due, Polynomial departed);
  /// How many are due from one time until just before another.
  double due_between(double from, double to) const;
  void forget_before(double t);

 private:
  /// Departures whose times of arrival only rise, or only fall.
  struct Cohort {
    Polynomial due;
    Polynomial departed;
    double first;
    double last;

    double due_before(double t) const;
  };

  void add_cohort(const Polynomial& due, const Polynomial& departed);

  std::deque<Cohort> cohorts_;  ///< By their first arrival.
};

}  // namespace epistep
