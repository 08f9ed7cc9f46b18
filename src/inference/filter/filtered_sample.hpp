// What filters hold at each time, as a sample of their particles: the predictions for each row
// before its value is seen, and further outputs after. Beyond the data, the particles just run on.
#pragma once

#include "inference/filter/filter_likelihood.hpp"

namespace epistep {

struct FilteredSample {
  struct Options {
    std::vector<FilterLikelihood::Values> points;  ///< One filter for each.
    std::size_t particles;
    std::size_t size;             ///< Of the whole sample, roughly.
    bool is_conditioned;          ///< On the data. If not, each particle is a free run.
    FilterRun* record = nullptr;  ///< Of a single filter, which then gets only one try.
  };
  /// The outputs are those of the plan, which has the `times` among its own. Throws
  /// ComputationError if every filter fails.
  FilteredSample(FilterLikelihood& likelihood, const FilterPlan& plan, std::size_t output_count,
                 const std::vector<double>& times, const Options& options);

  struct Member {
    std::vector<ObservationModel::Inputs> inputs;  ///< For each series.
    std::vector<double> outputs;                   ///< By time, then by output.
  };
  std::vector<Member> members;
  std::string warning;  ///< Of those that are left out.
};

}  // namespace epistep
