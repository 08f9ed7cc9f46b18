// The bootstrap particle filter (Gordon, Salmond and Smith 1993), one time of its plan after
// another: `predict`, and then `update`. The product of the mean weights is an unbiased estimate of
// the likelihood (Del Moral 2004).
#pragma once

#include "epistep/likelihood.hpp"
#include "inference/filter/filter_plan.hpp"
#include "inference/filter/resampling.hpp"

namespace epistep {

class ParticleFilter {
 public:
  /// The plan must outlive it. `separate_runs` rules out a lockstep.
  ParticleFilter(const FilterPlan& of_plan, const ParticleWork& work, bool separate_runs = false);

  std::size_t size() const { return work_.count; }
  /// For each of `FitProblem::value_names`: a lane for each particle if they have their own, and
  /// else one.
  double* values(std::size_t j) const { return values_.row(j); }
  /// After those have been written anew, between two times.
  void take_values() { particles_->set_parameters(values_); }

  /// With the values as they stand. All its random numbers follow from the seed and the `number`.
  void start(std::uint64_t number);
  /// With the same values for all particles. A `record` gets all that the updates see.
  void start(std::uint64_t number, const std::vector<double>& shared, FilterRun* record = nullptr);
  /// Takes the particles on to time k, and reads their columns.
  void predict(std::size_t k);
  /// Weighs them by the values at time k and any `log_prior`, and resamples. Returns the
  /// conditional log-likelihood. If that is minus infinity, the particles stay as they are.
  double update(std::size_t k, const double* log_prior = nullptr);
  /// What the last update did, for rows that the caller keeps.
  Copies copies() const { return resampler_.copies(); }

  /// From the start to the end, or to the first value that no particle can give.
  double log_likelihood(std::uint64_t number, const std::vector<double>& shared,
                        FilterRun* record = nullptr);

  // These two are as `predict` read them.
  const double* column(std::size_t place) const { return columns_.row(place); }
  /// Adds a row to the inputs of its series' observation model.
  void add_inputs(FilterPlan::RowPlace place, std::size_t particle,
                  ObservationModel::Inputs& inputs) const;

  /// Whether the run of each particle is still valid.
  std::vector<bool> survivors();
  const std::string& run_failure() const { return particles_->failure; }
  /// In seconds, since the start; see `Particles::cost`.
  double cost() const;

  const FilterPlan& plan;

 private:
  const double* array(const FilterPlan::Array& array) const;
  void read(const FilterPlan::Columns& columns, RowFormulas::Workspace& workspace, double t);
  void weigh(FilterPlan::RowPlace place);
  /// The logarithm of the mean weight. It leaves the running totals and the effective size.
  double log_mean_weight();
  std::string impossible(FilterPlan::RowPlace place);

  ParticleWork work_;
  std::unique_ptr<Particles> particles_;
  Frame values_;
  Frame columns_;
  Frame totals_;
  std::vector<double> log_weights_;
  std::vector<double> weights_;
  double effective_size_ = 0;
  Resampler resampler_;
  std::optional<RowFormulas::Workspace> left_limits_;
  RowFormulas::Workspace right_limits_;
  RowFormulas::Workspace exponential_;
  std::deque<RowFormulas::Workspace> densities_;
  std::vector<double*> targets_;
  std::uint64_t number_ = 0;
  FilterRun* record_ = nullptr;
  std::size_t weighings_ = 0;
  double unreported_ = 0;  ///< Particles times pauses.
};

}  // namespace epistep
