#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "epistep/fit.hpp"

namespace epistep {

/// The fields follow the flags of the same names.
struct LikelihoodOptions {
  FitOptions fit{};      ///< It estimates nothing, and takes the model's values.
  std::size_t runs = 0;  ///< Independent particle filters; 0 for the usual 10.
};

struct LikelihoodResult {
  double log_likelihood = 0;  ///< Of several filters, the logarithm of their mean.
  /// Its Monte Carlo error: 0 for a deterministic method, and NaN for a single filter.
  double standard_error = 0;
  std::vector<std::string> warnings;
  std::vector<std::string> notes;
  FitResult fit;  ///< The rows, with any forecast, and the `filter`.
};

/// The log-likelihood at the model's values; under a stochastic method, by particle filters. Throws
/// InputError, or ComputationError if the model cannot give the data.
LikelihoodResult likelihood(const Model& model, const Data& data, const LikelihoodOptions& options);

/// One particle filter. The fields are internal to `likelihood`.
struct FilterRun {
  std::size_t run = 0;
  std::size_t particles = 0;
  double log_likelihood = 0;
  /// For each series in turn, and each of its values.
  std::vector<double> conditional{};
  std::vector<double> effective_particles{};
  std::string failure{};      ///< Why the log-likelihood is minus infinity.
  std::string run_failure{};  ///< Why the first particle to fail did.
};

/// For a cluster: share `shard` of `shards` of the filters, counted from 1. A share may be empty.
std::vector<FilterRun> filter_runs(const Model& model, const Data& data,
                                   const LikelihoodOptions& options, std::size_t shard,
                                   std::size_t shards);

/// Finishes from the filters of all shards. The result is that of an unsharded call.
LikelihoodResult likelihood(const Model& model, const Data& data, const LikelihoodOptions& options,
                            std::vector<FilterRun> runs);

}  // namespace epistep
