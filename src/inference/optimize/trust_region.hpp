// Local maximisation from one start, by reverse communication: a search asks for one point at a
// time, so that many can share the lanes of a SIMD vector, which no library's optimiser allows.
#pragma once

#include <optional>
#include <vector>

#include "inference/log_density.hpp"

namespace epistep {

/// A penalty that holds `direction . at` near a target.
struct Penalty {
  std::vector<double> direction;
  double target = 0;
  double stiffness = 0;
};

/// A coordinate to hold at its starting value, or a penalty.
struct Constraint {
  std::optional<std::size_t> held{};
  std::optional<Penalty> penalty{};
};

/// The Gauss-Newton method in a trust region, within bounds. Where the residuals are large it adds
/// a secant estimate of the rest of the Hessian, as NL2SOL does (Dennis, Gay and Welsch 1981).
class TrustRegion {
 public:
  struct Stopping {
    double gain;  ///< It ends once no step promises more than this.
    int steps;
  };
  static constexpr Stopping coarse{1e-2, 60};
  static constexpr Stopping rough{1e-4, 100};
  static constexpr Stopping fine{1e-10, 500};

  TrustRegion(const LogDensity& density, ParameterPoint start, Stopping stopping,
              Constraint constraint = {});

  bool is_done() const { return is_done_; }
  const ParameterPoint& next() const { return next_; }
  void take(Evaluation evaluation);

  const Evaluation& best() const { return best_; }
  /// Whether it has ended at a maximum, as far as the solver's accuracy shows.
  bool has_converged() const { return best_.is_valid() && expected_gain_ < 1e-3; }

  /// Whether at its recent pace it would never catch up with that log-likelihood.
  bool lags_behind(double leader) const;

 private:
  /// The quadratic model about a point, with the penalty.
  struct Quadratic {
    double value = -HUGE_VAL;
    std::vector<double> gradient{};
    Matrix curvature = Matrix();
  };

  Quadratic quadratic(const Evaluation& evaluation) const;
  void update_correction(const Quadratic& there, const std::vector<double>& step, double gain);
  std::vector<double> step_within(double radius, const Coordinates& at,
                                  const std::vector<double>& slopes, const Matrix& curvature) const;
  bool propose_correction(const Evaluation& missed, const Quadratic& there, double length);
  void propose();

  const LogDensity* density_;
  Stopping stopping_;
  Constraint constraint_;
  ParameterPoint next_;
  Evaluation best_;
  Quadratic here_;
  std::vector<double> values_;  ///< After each step.
  Matrix correction_;
  bool corrects_ = false;
  bool is_second_try_ = false;  ///< The next point is the correction of one that missed.
  double radius_ = 1;
  double predicted_ = 0;
  double expected_gain_ = HUGE_VAL;  ///< The gain that a step of length 1 should bring.
  int idle_ = 0;                     ///< Steps in a row with next to no gain.
  bool is_done_ = false;
};

/// Runs all searches to completion, evaluating their points together. Within each `group` of so
/// many, a search ends early if it lags far behind the best.
void maximise(LogDensity& density, std::vector<TrustRegion>& searches, std::size_t group = 1);

}  // namespace epistep
