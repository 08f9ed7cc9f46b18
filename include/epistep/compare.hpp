#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "epistep/figure.hpp"
#include "epistep/run.hpp"

namespace epistep {

struct CompareOptions {
  /// The span, parameters and columns. An option of its solver, such as `phi`, goes to the methods
  /// that take it.
  RunOptions run{};
  std::vector<std::string> methods{};  ///< If empty, a selection.
  std::vector<double> steps{};         ///< For each method that takes fixed steps.
  std::vector<double> tols{};          ///< For each that adapts them.
};

/// One method at one step or tolerance. What could not be measured is empty.
struct Trial {
  std::string method;
  std::optional<double> step{};
  std::optional<double> tol{};
  /// The largest error of any column at the steps, as a share of that column's largest value.
  std::optional<double> error{};
  /// The observed order of convergence, from the method's previous trial.
  std::optional<double> order{};
  std::optional<double> smallest{};  ///< Of any compartment.
  std::optional<double> drift{};     ///< The largest relative change of a conserved total.
  std::vector<double> peak_times{};
  /// The largest error in a peak's time, pairing the peaks with the reference's in order. Positive
  /// is late.
  std::optional<double> peak_shift{};
  /// Whether a long run reaches the model's steady state. Empty if the model reaches none.
  std::optional<bool> settles{};
  std::optional<double> seconds{};  ///< To solve, without compiling or output.
  std::size_t steps = 0;
  std::string failure{};  ///< Empty if it reached the end.
  Series curve{};         ///< Of the focus, thinned for a figure.

  /// "nsfd, h = 0.01"
  std::string label() const;
};

struct Comparison {
  std::string focus;  ///< The column whose peaks are timed: that with the most pronounced one.
  double reference_tol = 0;  ///< The accurate solution is `auto` at this tolerance.
  std::vector<double> peak_times;
  Series curve;
  std::vector<Trial> trials;

  void write_csv(std::ostream& out) const;
};

/// A method that fails is reported in its trial. Throws InputError, and ComputationError if there
/// is no accurate solution.
Comparison compare(const Model& model, const CompareOptions& options);

}  // namespace epistep
