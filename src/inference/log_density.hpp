// All that the optimiser sees: a log density and its gradient, at many points at once.
#pragma once

#include <any>
#include <cmath>
#include <optional>
#include <vector>

#include "dynamics/linear_algebra.hpp"
#include "stats/transform.hpp"

namespace epistep {

using Coordinates = std::vector<double>;

struct ParameterPoint {
  Coordinates at;
  /// Nuisance parameters. The density profiles out each that is NaN, or all if this is empty.
  std::vector<double> nuisance{};
};

struct Evaluation : ParameterPoint {
  double value = -HUGE_VAL;
  std::vector<double> gradient{};
  /// Minus the Hessian, or its Gauss-Newton approximation. A density may leave it empty.
  Matrix information = Matrix();
  std::size_t cost = 0;       ///< In the density's own unit, such as steps of a solver.
  bool is_abandoned = false;  ///< It is not valid only because it was too hard to compute.
  std::any detail{};          ///< Whatever else the density has found.

  bool is_valid() const { return value > -HUGE_VAL; }
};

/// A parameter that the density can maximise over by itself, such as the spread of the noise.
struct Nuisance {
  double least = 0;
  double most = 0;
  double error = 0;  ///< A rough standard error.

  bool is_free() const { return least < most; }
};

class LogDensity {
 public:
  LogDensity() = default;
  LogDensity(const LogDensity&) = delete;
  LogDensity& operator=(const LogDensity&) = delete;
  virtual ~LogDensity() = default;

  /// One for each coordinate.
  virtual const std::vector<Transform>& transforms() const = 0;
  /// No evaluation may depend on the others that are asked for with it.
  virtual std::vector<Evaluation> evaluate(const std::vector<ParameterPoint>& points,
                                           bool with_gradient) = 0;
  virtual std::vector<Nuisance> nuisance() const { return {}; }

  /// A point of plausible sizes, if the first guess is far from one.
  virtual std::optional<Coordinates> plausible_point() { return {}; }

  // A density that is costly to evaluate may use these three hints.

  /// Low accuracy will do, enough to rank modes, and a very costly point may count as invalid.
  virtual void be_rough() {}
  virtual void be_accurate() {}
  /// Points from now on lie near this one, so any that costs far more may count as invalid.
  virtual void expect_points_like(const Evaluation& /*usual*/) {}

  /// A gain in the value that is not worth seeking, as the density is computed no better.
  virtual double least_gain() const { return 0; }

  /// The relative change that a step would cause in what the density is computed from, such as
  /// predictions. It shows whether a step is within rounding error.
  virtual double relative_change(const Evaluation& from, const Coordinates& step) const;

  Coordinates guess() const;
  /// Evaluates with the gradient and the information. If the density gives no information, it comes
  /// from finite differences of the gradient.
  std::vector<Evaluation> evaluate_with_information(const std::vector<ParameterPoint>& points);
};

/// The inverse of the information, with the variance in each principal direction capped at 1.
Matrix bounded_covariance(const Matrix& information);

}  // namespace epistep
