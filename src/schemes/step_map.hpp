// A scheme's step as a map, linearised at an equilibrium with exact derivatives.
#pragma once

#include <optional>
#include <vector>

#include "dynamics/spectrum.hpp"
#include "schemes/scheme.hpp"

namespace epistep {

/// The options with a step filled in, if they ask for a scheme. Throws InputError.
std::optional<Solver> scheme_to_analyse(Solver solver);

/// The Q of `--phi auto`: the largest |lambda|^2 / (2 |Re lambda|) at any equilibrium, which is
/// (33) of Anguelov et al. That is proved for one endemic equilibrium only, so it is doubled while
/// the solver's step has the wrong stability at any. Throws InputError.
double denominator_rate(const Field& field, const Solver& solver);

class StepMap {
 public:
  /// False for a large model, and for one with delays if the scheme's interpolation of the history
  /// is more than linear.
  static bool exists(const Field& field, const Solver& solver);

  /// Throws InputError if the scheme refuses the model.
  StepMap(const Field& field, const Solver& solver)
      : StepMap(field, solver, solver.phi == "auto" ? denominator_rate(field, solver) : 0) {}
  StepMap(const Field& field, const Solver& solver, double auto_rate);

  double phi(const Point& x, double h) const;

  /// A user's own scheme may move away from an equilibrium of the model.
  bool rests_at(const Point& x, const Spectrum& spectrum, double h) const;

  /// Without the multipliers of the totals that `spectrum` omits. Empty where a delay spans too
  /// many steps, or the scheme does not rest.
  std::optional<double> spectral_radius(const Point& x, const Spectrum& spectrum, double h) const;

  /// Whether the step is stable just if the model is.
  std::optional<bool> agrees(const Point& x, const Spectrum& spectrum, double h) const;

  /// The least step at which the scheme is stable and the model is not, or the other way round.
  std::optional<double> largest_step(const Point& x, const Spectrum& spectrum) const;

 private:
  /// A delayed input of the step: a state, or the amount that left by a delayed flow.
  struct Past {
    Slot slot;
    std::size_t state;
    double delay;
    std::optional<std::size_t> flow;
    int node = 0;  ///< A lag is read at the start of the step, 0, and at its end, 1.
  };

  /// The delay in steps: its integer and fractional parts.
  static std::pair<std::size_t, double> steps_back(const Past& past, double h);
  std::optional<Point> fixed_point(const Point& x, double h) const;
  std::vector<double> slots_at(Point x, double h) const;
  std::optional<Matrix> with_history(const std::vector<double>& slopes, double h) const;

  const Field& field_;
  bool is_own_;
  Definition model_;
  Slot step_slot_ = 0;
  std::vector<Past> past_;
  Tape phi_;
  Tape next_;
  Tape slopes_;  ///< Derivatives of the next state by the field's states, then by `past_`.
};

}  // namespace epistep
