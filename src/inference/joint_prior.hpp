// The prior of all unknowns together, on coordinates that have no bounds.
//
// An unknown with one bound goes by the logarithm of its distance from it, and one with two by a
// logit. A member of a hierarchy goes by its deviation from the mean, and a walk by its steps. An
// unknown without a prior is uniform on the scale of a fit's search, within a box.
#pragma once

#include "inference/adjoint/adjoint_graph.hpp"
#include "inference/fit_problem.hpp"
#include "inference/lane_density.hpp"

namespace epistep {

class JointPrior {
 public:
  using Values = std::vector<double>;  ///< For each of `FitProblem::value_names`.

  struct Options {
    Values centre;         ///< Of the box,
    bool is_wide = false;  ///< which for a search is far wider than for chains.
    /// Without it the density is that of the values, whose mode a fit reports.
    bool has_jacobian = true;
  };
  /// Throws InputError for priors that depend on one another in a circle.
  JointPrior(const FitProblem& problem, const Options& options);

  std::size_t size() const { return unknowns_.size(); }
  bool is_flat(std::size_t j) const { return unknowns_[j].distribution == nullptr; }
  const Transform& scale(std::size_t j) const { return unknowns_[j].scale; }
  bool is_deviation(std::size_t j) const { return unknowns_[j].is_deviation; }
  /// Of draws, one after another: the unknowns that are often near an edge of the box which is no
  /// bound of the user's.
  std::vector<std::size_t> unlimited(const std::vector<double>& draws) const;

  /// A value that is on a bound or beyond is moved inside.
  Coordinates coordinates_of(const Values& values) const;
  /// An independent draw. An unknown that is `kept`, or has no prior, keeps its value. Empty if
  /// next to no draws are within the bounds.
  Values draw(RandomEngine& random, Values values, const std::vector<bool>& kept = {}) const;

  /// The log density and then each value, from coordinate j in slot j.
  const Tape& formulas() const { return formulas_; }
  Values values_at(const Coordinates& at) const;
  double log_density(const Coordinates& at) const;

  std::vector<Hierarchy> hierarchies(const Coordinates& at) const;

  class Workspace {
   public:
    explicit Workspace(const JointPrior& prior);

    /// Returns the log density.
    Lanes forward(const LaneVector& at, LaneVector& values);
    /// After that: from a gradient by the values, that of their sum by the coordinates.
    void backward(LaneVector& gradient);

   private:
    const JointPrior& of_;
    Frame frame_;
    Runner forward_;
    Runner backward_;
  };
  std::size_t cost() const { return cost_; }

 private:
  struct Entry {
    const Distribution* distribution = nullptr;
    Tape arguments{};   ///< From the values.
    Transform scale{};  ///< Its bounds, and for a flat prior the search's scale and the box.
    bool is_deviation = false;
    Tape coordinate{};  ///< From the values.
  };
  class Builder;

  void put_in_order(const std::vector<std::string>& names);

  AdjointGraph slots_;
  Vector coordinates_;
  Vector values_;
  Expr log_density_;
  std::vector<Entry> unknowns_;
  std::vector<std::size_t> order_;  ///< Each comes after those that its prior reads.
  /// Unknowns whose priors share a spread. The tape gives the logarithm of the sd of their
  /// coordinates, and then for each parent its slope and that of the sd of their values.
  struct Spread {
    std::vector<std::size_t> members;
    std::vector<std::size_t> parents;
    Tape tape;
  };
  std::vector<Spread> spreads_;
  Tape formulas_;
  std::unique_ptr<Kernel> forward_;
  std::unique_ptr<Kernel> backward_;
  std::size_t cost_ = 0;
};

}  // namespace epistep
