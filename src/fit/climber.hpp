// The search for a maximum from one start. It asks for one point at a time, and so many searches
// can share the lanes of a vector, which no library's optimiser allows.
#pragma once

#include <optional>
#include <vector>

#include "fit/likelihood.hpp"

namespace epistep {

/// A penalty that holds `direction . at` near a target.
struct Tether {
  std::vector<double> direction;
  double target = 0;
  double stiffness = 0;
};

/// What a search is to keep as it is at the start.
struct Restraint {
  std::optional<std::size_t> held{};
  std::optional<Tether> tether{};
};

/// Gauss and Newton's method in a trust region, within bounds. Where the residuals are large it
/// learns the rest of the Hessian, as NL2SOL does (Dennis, Gay and Welsch 1981).
class Climber {
 public:
  struct Effort {
    double gain;  ///< It ends once no step promises more than this.
    int steps;
  };
  static constexpr Effort scouting{1e-2, 60};
  static constexpr Effort rough{1e-4, 100};
  static constexpr Effort fine{1e-10, 500};

  Climber(const std::vector<UnknownScale>& scales, Probe start, Effort effort,
          Restraint restraint = {});

  bool is_done() const { return is_done_; }
  const Probe& next() const { return next_; }
  void take(Score score);

  const Score& best() const { return best_; }
  /// Whether it has ended at a maximum, as far as the solver's accuracy shows.
  bool has_converged() const { return best_.is_valid() && promise_ < 1e-3; }

  /// Whether at its recent pace it would never catch up with that log-likelihood.
  bool is_outpaced(double leader) const;

 private:
  /// A quadratic about a point, with the tether's penalty.
  struct Local {
    double value = -HUGE_VAL;
    std::vector<double> gradient{};
    Matrix curvature = Matrix();
  };

  Local local(const Score& score) const;
  void learn(const Local& there, const std::vector<double>& step, double gain);
  std::vector<double> step_within(double radius, const Matrix& curvature) const;
  void propose();

  const std::vector<UnknownScale>* scales_;
  Effort effort_;
  Restraint restraint_;
  Probe next_;
  Score best_;
  Local here_;
  std::vector<double> heights_;  ///< After each step.
  Matrix correction_;
  bool corrects_ = false;
  double radius_ = 1;
  double predicted_ = 0;
  double promise_ = HUGE_VAL;  ///< The gain that a step of length 1 should bring.
  int idle_ = 0;               ///< Steps in a row with next to no gain.
  bool is_done_ = false;
};

/// Takes all to their ends, side by side. They race in heats of so many, where the outpaced give
/// up.
void climb(Likelihood& likelihood, std::vector<Climber>& climbers, std::size_t heat = 1);

}  // namespace epistep
