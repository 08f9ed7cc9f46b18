// `fit` under a stochastic method.
#pragma once

#include "inference/filter/filter_profiles.hpp"
#include "inference/filter/filter_writer.hpp"

namespace epistep {

class FilterFit {
 public:
  /// Throws InputError.
  FilterFit(const Model& model, const Data& data, const FitOptions& options);

  /// One result for each group of starts.
  std::vector<LocalOptimum> search(std::size_t shard, std::size_t shards);
  FitResult finish(std::vector<LocalOptimum> found) &&;
  FitResult fit() && { return std::move(*this).finish(search(1, 1)); }

 private:
  using Finalist = FilterSearch::Finalist;
  struct Interval;

  std::vector<Finalist> read_finalists(std::vector<LocalOptimum> found) const;
  std::vector<Interval> list_intervals(const LogR0& log_r0) const;
  void profile(const std::vector<Interval>& intervals);
  void add_intervals(const std::vector<Interval>& intervals);
  void describe_search(const std::vector<Finalist>& finalists);
  Draws draw();
  ParameterPoint point_at(const Coordinates& at) const {
    return likelihood_.point_at(prior_.values_at(at));
  }

  FilterLikelihood likelihood_;
  FilterWriter writer_;
  FitResult& result_;
  JointPrior prior_;
  FilterSearch search_;
  Finalist best_;
  std::vector<std::optional<SmoothedProfile>> profiles_;
  bool is_surpassed_ = false;  ///< By a profile.
};

}  // namespace epistep
