// The search for a counterexample: single steps of many lengths from many states, each of them a
// run that a user can repeat.
#pragma once

#include <functional>

#include "workbench/symbolic_step.hpp"

namespace epistep {

class TrialSteps {
 public:
  using State = std::vector<double>;

  TrialSteps(const Model& original, const SchemeOptions& options, const SymbolicStep& step);

  /// With the model's totals, and no compartment empty.
  State generic_state(unsigned number) const;
  /// The initial state, then others with the model's totals, in which some may be empty.
  std::vector<State> states() const;
  /// About the fastest rate at that state.
  double pace(const State& state) const;

  /// At the shortest step that shows it, up to `longest` times the fastest time scale. Each run
  /// takes up to `count` steps, and the example is the first at fault.
  std::optional<Counterexample> find(
      const std::vector<State>& starts, double longest,
      const std::function<bool(const State&, const State&)>& is_fault, int count = 1) const;
  Counterexample example(const State& state, double step) const;

 private:
  State on_totals(State weights) const;
  std::optional<State> take(const State& state, double step) const;

  Model model_;  ///< Without its events.
  const SchemeOptions& options_;
  const SymbolicStep& step_;
  State initial_;
};

/// To so many significant digits.
double rounded(double value, int digits);

}  // namespace epistep
