// Iterated filtering (IF2; Ionides et al. 2015). Each particle has its own values of the unknowns,
// which take a random walk while the filter selects among them, pass after pass over the data.
//
// It departs from the paper in how far they walk. The covariance of a pass's perturbations is a
// share c of that of the swarm. With the information J, the swarm then settles at about c / J, and
// closes the gap to the maximum by about c in each pass, whatever the scales and correlations. The
// estimate is the mean of the swarm over the last passes (Polyak and Juditsky 1992).
#pragma once

#include "inference/filter/filter_likelihood.hpp"
#include "inference/joint_prior.hpp"

namespace epistep {

/// In the coordinates of a JointPrior.
struct Swarm {
  Coordinates centre;
  Matrix covariance = Matrix();
  double log_density = -HUGE_VAL;  ///< A rough one, to rank swarms by.
};

class IteratedFilter {
 public:
  /// The share c, at first and at the end.
  static constexpr double first_share = 0.4;
  static constexpr double last_share = 0.15;

  /// Both must outlive it. The `number` decides its random numbers, and each pass is that share of
  /// all work.
  IteratedFilter(FilterLikelihood& likelihood, const JointPrior& prior, std::size_t particles,
                 std::uint64_t number, double progress_of_pass);

  /// From anywhere: with independent perturbations, which cool from a factor of e to a tenth.
  Swarm explore(const Coordinates& start, std::size_t passes);
  /// Adapts the covariance for so many passes, and then averages over further ones.
  Swarm converge(const Swarm& start, std::size_t adapting, std::size_t averaging);
  /// The maximum on the plane through `start` that has that normal.
  Coordinates maximise_across(const Coordinates& start, const Matrix& covariance,
                              const std::vector<double>& normal, std::size_t passes);

 private:
  void place(const Coordinates& at);
  Swarm iterate(const Matrix& perturbation);
  /// By the columns of the root from `first` to `end`, times a factor.
  void perturb(const Matrix& root, std::size_t first, std::size_t end, double factor);
  void write_values(double share_of_prior);
  void add_moments(Swarm& sums, const Coordinates& origin) const;

  FilterLikelihood& likelihood_;
  const JointPrior& prior_;
  ParticleFilter filter_;
  std::uint64_t number_;
  double progress_of_pass_;
  std::size_t passes_ = 0;
  /// The unknowns, with those first that act only at the start.
  std::vector<std::size_t> order_;
  std::size_t initial_ = 0;
  std::vector<bool> is_perturbed_;  ///< By time: before the step to it.
  Frame coordinates_;
  Frame noise_;  ///< The words of its streams, a row of ones, and the draws.
  std::vector<double> log_prior_;
  RowFormulas to_values_;
  RowFormulas::Workspace values_;
};

}  // namespace epistep
