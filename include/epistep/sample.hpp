#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "epistep/fit.hpp"

namespace epistep {

/// The fields follow the flags of the same names.
struct SampleOptions {
  FitOptions fit{};
  std::size_t draws =
      4000;  ///< Kept, of all chains together. It is rounded up to a multiple of them.
  std::size_t chains = 16;
  std::size_t warmup = 200;  ///< Transitions of each chain.
  bool prior_only = false;   ///< Draw from the priors. The data then give only the rows.
};

/// The posterior of one quantity. `lower` and `upper` are its 2.5 % and 97.5 % quantiles.
struct Marginal {
  std::string name;
  double mean = 0;
  double sd = 0;
  double median = 0;
  double lower = 0;
  double upper = 0;
  double ess_bulk = 0;
  double ess_tail = 0;
  double rhat = 0;
};

struct SampleResult {
  /// No R-hat is above 1.01, no sample size below 400, no transition diverged, and nothing else
  /// shows that the draws are not the posterior's.
  bool converged = false;
  std::size_t divergences = 0;
  std::vector<Marginal> estimates;
  std::vector<Marginal> derived;  ///< Those that are one number.
  std::vector<std::string> warnings;
  std::vector<std::string> notes;
  std::size_t chains = 0;
  std::size_t thinning = 1;   ///< The most transitions from one draw to the next.
  std::size_t gradients = 0;  ///< How many the chains took.
  /// The longest, if the chains solved in fixed steps; and the standard deviation over the draws of
  /// the error that those make in the log-likelihood.
  std::optional<double> step;
  std::optional<double> step_error;
  /// `.chain`, `.iteration`, `.draw` and each unknown, chain after chain.
  Table draws;
  Table derived_draws;
  Table prior_draws;  ///< Of the unknowns that have a prior.
  // For each draw.
  std::vector<double> log_densities;
  std::vector<double> diverging;  ///< Transitions since the draw before.
  /// The rows, bands and derived curves. Its fitted values and estimates are posterior medians.
  FitResult fit;

  /// Throws InputError if nothing of that name was estimated or derived.
  const Marginal& operator[](std::string_view name) const;
};

/// Draws from the posterior; under a stochastic method, by particle MCMC.
/// Throws InputError, or ComputationError if no start gives a likelihood.
SampleResult sample(const Model& model, const Data& data, const SampleOptions& options);

/// Up to eight chains that have warmed up together. The fields are internal to `sample`.
struct ChainGroup {
  static constexpr std::size_t chains = 8;

  std::size_t group = 0;
  std::size_t modes = 1;         ///< How many the search found.
  std::vector<double> values{};  ///< By chain, then by draw, then by unknown.
  std::vector<double> log_densities{};
  std::vector<double> divergences{};
  std::vector<std::size_t> unlimited{};  ///< Unknowns with no prior that the data do not confine.
  std::size_t thinning = 1;
  std::size_t gradients = 0;
  double step = 0;
  double step_error = 0;
  std::string why_not_adjoint{};
  std::size_t particles = 0;
  double acceptance = 0;
};

/// For a cluster: share `shard` of `shards` of the groups of chains, counted from 1. A share may be
/// empty.
std::vector<ChainGroup> sample_chains(const Model& model, const Data& data,
                                      const SampleOptions& options, std::size_t shard,
                                      std::size_t shards);

/// Finishes from the chains of all shards. The result is that of an unsharded call.
SampleResult sample(const Model& model, const Data& data, const SampleOptions& options,
                    std::vector<ChainGroup> groups);

/// The log-likelihood of each value of a series, for comparing models.
struct PointwiseLikelihood {
  std::string name;
  std::vector<double> time{};
  std::vector<double> observed{};
  std::vector<double> log_likelihood{};  ///< By draw, then by value.
};

/// At `draws` such as those of a result. Throws InputError.
std::vector<PointwiseLikelihood> pointwise_likelihood(const Model& model, const Data& data,
                                                      const FitOptions& options,
                                                      const Table& draws);

}  // namespace epistep
