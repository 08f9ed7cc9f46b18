// The search for the maximum of a stochastic model's likelihood or posterior, from many starts.
// They are compared only within their groups, so a shard needs nothing from the rest. Of each
// group, all are explored with few particles, two go on with more, and one to the end.
#pragma once

#include "inference/filter/iterated_filtering.hpp"

namespace epistep {

class FilterSearch {
 public:
  /// How many passes a start takes, if it goes on to the end.
  static constexpr std::size_t exploring = 12;
  static constexpr std::size_t approaching = 30;
  static constexpr std::size_t adapting = 20;
  static constexpr std::size_t averaging = 40;

  struct Finalist : Swarm {
    std::size_t start = 0;
    std::size_t particles = 0;
    double standard_error = 0;  ///< Of its log density, which is from fresh filters.
  };

  /// Both must outlive it. It takes up that share of the progress. Throws InputError.
  FilterSearch(FilterLikelihood& likelihood, const JointPrior& prior, double share_of_progress);

  std::size_t groups() const;
  /// One for each of those groups.
  std::vector<Finalist> search(const std::vector<std::size_t>& groups);
  /// The last stage alone.
  Finalist finish(const Swarm& start, std::size_t particles, std::uint64_t number);
  /// The best first. Throws ComputationError if none gives the data a likelihood.
  void put_in_order(std::vector<Finalist>& finalists) const;

 private:
  Coordinates start_point(std::size_t start) const;
  Finalist search_group(std::size_t group);
  IteratedFilter iterated(std::size_t particles, std::uint64_t number) const;
  void evaluate(Finalist& finalist, std::size_t runs, std::uint64_t number) const;

  FilterLikelihood& likelihood_;
  const JointPrior& prior_;
  double share_;
  double progress_of_pass_ = 0;
};

/// Whether their centres are many times as far from each other as their particles are.
bool are_apart(const Swarm& a, const Swarm& b);

}  // namespace epistep
