#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "epistep/data.hpp"
#include "epistep/run.hpp"

namespace epistep {

/// A column of the data, and the expression of the model that it measures.
struct Observation {
  std::string column;
  std::string expression;

  /// From the text of `--observe`, such as "cases=rho * incidence(infection)".
  static Observation parse(std::string_view text);
};

/// A parameter or initial value to estimate; a bare name with strata stands for each of them. Its
/// present value is the first guess. Without a lower bound, one that is positive stays so.
struct Unknown {
  std::string name;
  std::optional<double> lower{};
  std::optional<double> upper{};

  /// From one entry of `--estimate`, such as "beta" or "beta=0.5:3". Times may be dates.
  static Unknown parse(const Model& model, std::string_view text);
};

/// The fields follow the flags of the same names.
struct FitOptions {
  /// The model runs from `from`, and rows after `until` are left out. `every` spaces the forecast.
  RunOptions run{};
  std::vector<Observation> observe{};  ///< In place of the model's own `observe` lines.
  std::vector<Unknown> estimate{};
  /// "normal", "poisson", "negbin" or "lognormal": one for all series, or one for each.
  std::vector<std::string> noise{"normal"};
  std::optional<double> since{};  ///< Earlier rows are left out.
  /// The length of each count's interval, if not the gap between rows.
  std::optional<double> counted_over{};
  std::string dated{};  ///< Whether a row's time is the "start" or the "end" of its interval.
  std::optional<double> forecast{};  ///< The time up to which to give prediction intervals.
  bool forecast_is_ahead = false;    ///< `forecast` counts from the last row, as in `+14`.
  std::size_t starts = 32;
  bool intervals = true;  ///< With `false` there are none, and no R0.
  std::uint64_t seed = 0;
  std::size_t threads = 0;  ///< 0 for every core.
  /// An index, and the column of a long table that holds its labels.
  std::vector<std::pair<std::string, std::string>> by{};
  /// Rows at one time are repeated measurements, even if a column of labels tells them apart.
  bool replicates = false;
  /// What becomes of a negative count: "drop", "merge" or "stop". By default a fall in a running
  /// total is dropped, and any other stops the fit.
  std::string negatives{};
  /// The share of each of the last rows that is reported so far, or how many rows to leave out.
  std::vector<double> incomplete{};
  std::vector<std::string> derive{};  ///< Each is "NAME=EXPRESSION".
  bool priors = true;  ///< With `false`, what has a prior is estimated by its likelihood alone.
  std::vector<std::string> fix{};    ///< Names that keep their values, though they have a prior.
  std::vector<double> levels{};      ///< The quantiles of bands, in place of the usual five.
  std::optional<double> sum_over{};  ///< Forecast the totals over intervals of this length.
  bool keep_draws = false;           ///< Give `draws`, even if no band needs them.
  std::size_t particles = 0;         ///< Of a stochastic method's filter; 0 has it choose.
};

/// The 23 quantiles that forecast hubs ask for.
std::vector<double> hub_levels();

/// With its 95 % profile-likelihood interval, whose ends are NaN if it was not asked for. Where the
/// data set no limit, the end is the bound, which may be infinite.
struct Estimate {
  std::string name;
  double value = 0;
  double lower = 0;
  double upper = 0;
};

/// A derived quantity that changes with time, with its 95 % band.
struct DerivedCurve {
  std::string name;
  std::string expression;
  std::vector<double> time{};
  std::vector<double> value{};
  std::vector<double> lower{};
  std::vector<double> upper{};
};

/// The rows of a series as they were observed, and then the draws of its forecast.
struct SeriesPaths {
  std::string column{};                                       ///< Without its labels,
  std::vector<std::pair<std::string, std::string>> labels{};  ///< which are these, by index.
  bool is_incidence = false;  ///< Rows add up, and else each is a level.
  double spacing = 0;
  std::vector<double> ends{};      ///< When each row is complete; with dates, its last day.
  std::vector<double> lengths{};   ///< Of the interval that it counts.
  std::vector<double> observed{};  ///< Of the rows up to the last value. NaN is missing.
  std::vector<std::vector<double>> drawn{};  ///< Of the rows after those: by row, then by draw.
};

/// The `expression` of an `observe` line is its whole distribution.
struct FittedSeries : Observation {
  std::string noise;
  /// `sd` of normal noise, `sdlog` of log-normal noise, or `size` of the negative binomial.
  std::optional<Estimate> spread{};
  std::size_t count = 0;  ///< Of its values in the fit.
  double rss = 0;
  bool is_counted = false;     ///< It is read at the end of each row's interval.
  bool is_declared = false;    ///< By an `observe` line.
  bool is_difference = false;  ///< The values are the differences of its column.
  /// For each row of the result's table: the residual in standard deviations, and the arguments of
  /// the distribution at the estimates.
  std::vector<double> residuals{};
  std::vector<std::vector<double>> arguments{};
  SeriesPaths paths{};  ///< With a forecast.
};

/// The points of a profile likelihood that has Monte Carlo error, and the curve through them.
struct ProfileCurve {
  std::string name;
  std::vector<double> value{};
  std::vector<double> log_likelihood{};
  std::vector<double> smoothed{};
  double cutoff = 0;  ///< The interval is where the curve is above this.
};

/// What the particle filters behind a result did and saw.
struct FilterSummary {
  std::size_t particles = 0;
  std::vector<double> log_likelihoods{};  ///< Of each run.
  double standard_error = 0;              ///< Of the logarithm of their mean.
  /// For each time that has a value: its log-likelihood given all before, and the effective number
  /// of particles there.
  std::vector<double> time{};
  std::vector<double> conditional_log_likelihood{};
  std::vector<double> effective_particles{};
  /// Each compartment and variable, and Rt: its median and 95 % band given the data up to then.
  std::vector<DerivedCurve> states{};

  // Of the search that led to the estimates, by iterated filtering.
  std::size_t search_particles = 0;
  std::size_t iterations = 0;
  double cooling = 0;  ///< The mean factor on the perturbations from one iteration to the next.
  /// For each unknown: the standard deviation of its perturbations over the last iteration.
  std::vector<std::pair<std::string, double>> perturbations{};
  std::vector<ProfileCurve> profiles{};

  // Of particle MCMC.
  std::size_t chain_particles = 0;
  double acceptance = 0;
};

struct FitResult {
  bool converged = false;
  double log_likelihood = 0;
  double rss = 0;  ///< The sum of squared residuals, whatever the noise.
  double aic = 0;
  std::vector<Estimate> estimates;
  std::optional<Estimate> r0;
  std::vector<FittedSeries> series;
  /// `time`, then for each series its column and `COLUMN_fitted`. A forecast adds later rows, and
  /// for each of the `levels` a column such as `COLUMN_q0.025`. The `curves` come last.
  Table table;
  std::size_t data_rows = 0;  ///< The rows of the table before the forecast.
  std::vector<double> levels;
  Parameters parameters;  ///< Those that were set and those estimated: to run the fitted model.
  std::size_t starts = 0;
  std::size_t starts_at_best = 0;
  std::size_t runs = 0;
  std::vector<std::string> differenced;  ///< Unknowns whose gradient is by finite differences.
  std::vector<std::string> warnings;
  std::vector<std::string> notes;      ///< How the rows were understood.
  std::vector<Estimate> derived{};     ///< Those that are one number,
  std::vector<DerivedCurve> curves{};  ///< and the others.
  /// The estimates are a posterior's mode or medians, and the intervals are its quantiles.
  bool is_bayesian = false;
  std::size_t knots = 0;  ///< So many of the last estimates are values of walks.
  Table draws{};  ///< Those behind the bands: `.chain`, `.iteration`, `.draw` and each unknown.
  /// Under a stochastic method. Fitted values and bands are then predictions from the rows before,
  /// and the table ends with `filter_log_likelihood`, `filter_ess` and columns such as
  /// `I_filtered`.
  std::optional<FilterSummary> filter{};

  /// Throws InputError if nothing of that name was estimated or derived.
  const Estimate& operator[](std::string_view name) const;
};

/// Maximum likelihood, or with priors or walks the posterior's mode; under a stochastic method, by
/// iterated filtering. Throws InputError, or ComputationError if no start gives a likelihood.
FitResult fit(const Model& model, const Data& data, const FitOptions& options);

/// The result of the local search from one start. The coordinates are internal to `fit`.
struct LocalOptimum {
  std::size_t start = 0;
  double log_likelihood = 0;
  std::vector<double> coordinates;
};

/// For a cluster: the searches from share `shard` of `shards` of the starts, counted from 1. Starts
/// are dealt out eight at a time, so a share may be empty.
std::vector<LocalOptimum> search_starts(const Model& model, const Data& data,
                                        const FitOptions& options, std::size_t shard,
                                        std::size_t shards);

/// Finishes a fit from the searches of all shards. The result is that of an unsharded fit, except
/// for `runs`.
FitResult fit(const Model& model, const Data& data, const FitOptions& options,
              std::vector<LocalOptimum> found);

/// The text of the model with its fitted values, for a file in `folder`.
std::string fitted_model_text(const Model& model, const FitOptions& options,
                              const FitResult& result, const std::string& folder = "");

}  // namespace epistep
