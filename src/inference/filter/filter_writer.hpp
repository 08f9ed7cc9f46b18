// The result of a stochastic model, with what its filters saw.
#pragma once

#include "inference/filter/filtered_sample.hpp"
#include "inference/result_writer.hpp"
#include "inference/series_draws.hpp"

namespace epistep {

class FilterWriter final : public ResultWriter {
 public:
  using Values = FilterLikelihood::Values;

  /// Throws InputError.
  explicit FilterWriter(FilterLikelihood& likelihood);

  /// As those of the likelihood. The first also gives the bands of `add_rows` if it can.
  std::vector<FilterRun> final_runs(const Values& at, const std::vector<std::size_t>& runs);
  /// The estimates without their intervals, and the log-likelihood there. Without `runs`, it takes
  /// the usual number itself. Throws ComputationError if no filter gives the data.
  void describe(const Values& at, std::vector<FilterRun> runs = {});
  /// Likewise for draws from the priors, which need no likelihood.
  void describe_priors(const Values& centre);
  void describe_chains(const std::vector<ChainGroup>& groups);
  /// Writes the table, from filters at the draws if there are any, and else at the estimates.
  void add_rows(const Values& at, const Draws* draws);

  FilterSummary& summary() { return result.filter.value(); }

 private:
  void list_outputs();
  FilteredSample::Options sample_options(const Values& at, std::size_t particles);
  void add_conditionals(const std::vector<FilterRun>& runs);
  void warn_of_filters(const std::vector<FilterRun>& runs);
  void warn_of_run();
  void add_series(std::size_t s, const FilteredSample& sample);
  void add_curves(const FilteredSample& sample);
  void add_filter_columns();

  FilterLikelihood& likelihood_;
  std::vector<RowParts> splits_;
  /// The derived curves, and then the states.
  std::vector<DerivedCurve> curves_;
  std::size_t derived_curves_ = 0;
  std::optional<FilterPlan> plan_;
  std::optional<FilteredSample> sample_;
  bool is_conditioned_ = true;
};

}  // namespace epistep
