// The likelihood of a stochastic model, as particle filters estimate it. Threads may share it.
#pragma once

#include <map>

#include "inference/filter/particle_filter.hpp"

namespace epistep {

/// Of independent estimates of a log-likelihood.
struct LogMean {
  explicit LogMean(const std::vector<double>& logarithms);

  double value;           ///< The logarithm of their mean,
  double standard_error;  ///< by the jackknife. It is NaN for a single one.
  double variance;        ///< Of each. It is infinite if any is.
};

class FilterLikelihood : public FitProblem {
 public:
  using Values = std::vector<double>;  ///< For each of `value_names`.

  /// Throws InputError.
  FilterLikelihood(const Model& its_model, const Data& its_data, const FitOptions& its_options,
                   Estimated its_estimated);

  Values guess() const;
  /// What sets the random numbers of a piece of work apart from all others'.
  std::uint64_t number(std::string_view work, std::uint64_t index) const;
  /// Likewise for a part of that.
  static std::uint64_t number(std::uint64_t of_work, std::uint64_t index);

  /// By one filter.
  double estimate(const Values& values, std::size_t particles, std::uint64_t number);
  /// By several, on all threads.
  LogMean estimate(const Values& values, std::size_t particles, std::uint64_t of_work,
                   std::size_t runs);
  /// That with this place among the final ones, with all that it saw; and several such. The
  /// caller may take the `first` itself.
  FilterRun final_run(const Values& values, std::size_t particles, std::size_t run);
  std::vector<FilterRun> final_runs(const Values& values, std::size_t particles,
                                    const std::vector<std::size_t>& runs,
                                    const std::function<FilterRun()>& first = {});

  struct Effort {
    double variance;  ///< To aim for, of a filter's log-likelihood.
    std::size_t least;
    std::size_t most;
    double seconds;  ///< That a filter may take.
  };
  struct Choice {
    std::size_t particles;
    double seconds;
  };
  /// The options' particles if they give any, and else from the variance of trial filters.
  Choice choose_particles(const Values& values, const Effort& effort, std::uint64_t of_work);
  /// For a log-likelihood that is reported.
  std::size_t final_particles(const Values& values);

  /// For particles with values of their own.
  const FilterPlan& search_plan();
  ParticleWork work_for(std::size_t particles);
  /// For long pieces of work, which all start at once.
  void in_parallel(std::size_t count, const Threads::Work& work);
  /// Calls the options' `progress`, which may throw.
  void report_progress(double further_share = 0);

  static constexpr std::size_t usual_runs = 10;
  const FilterPlan plan;

 private:
  const Pool<ParticleFilter>& filters(std::size_t particles);

  std::mutex mutex_;
  std::map<std::size_t, Pool<ParticleFilter>> filters_;
  std::optional<FilterPlan> search_plan_;
};

}  // namespace epistep
