// Forecasts as hubverse tables, their scores, and back-tests.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "epistep/sample.hpp"

namespace epistep {

/// Of one value. Its times are the model's, or those of a hubverse table in days since 1970.
struct Forecast {
  std::string target;
  std::vector<std::pair<std::string, std::string>> labels{};  ///< Such as its location.
  double origin = 0;
  double horizon = 0;
  double time = 0;
  std::vector<double> levels{};  ///< In order.
  std::vector<double> quantiles{};
  std::vector<double> samples{};   ///< Those at one place make a path.
  std::vector<double> baseline{};  ///< In a back-test, the quantiles of the no-change forecast.
  std::optional<double> observed{};
};

/// The fields follow the flags of the same names, after `--hub-`.
struct HubOptions {
  /// Further columns, each with its one value. `target` and `reference_date` replace the defaults.
  std::vector<std::pair<std::string, std::string>> columns{};
  std::vector<std::string> series{};  ///< If empty, all.
  std::size_t samples = 0;            ///< So many sample paths follow the quantiles.
};

/// The forecast of a fit by weeks. They end on the weekday of the reference date, which by default
/// is the end of the last week in the data: with daily data, a Saturday. Throws InputError.
Data hub_table(const FitOptions& fitted, const FitResult& result, const HubOptions& options = {});

/// Means over some forecasts.
struct Score {
  std::string name{};
  std::size_t count = 0;
  double wis = 0;  ///< The weighted interval score, which is the sum of the next three.
  double dispersion = 0;
  double underprediction = 0;
  double overprediction = 0;
  /// By the level of a central interval, such as "0.95": the share of values within it.
  std::vector<std::pair<std::string, double>> coverage{};
  std::optional<double> relative_wis{};  ///< In a back-test: over that of the no-change forecast.
};

struct TargetScore : Score {
  std::vector<Score> horizons{};
};

/// The values that forecasts with this target and these labels are scored against.
struct ObservedTarget {
  std::string target;
  std::vector<std::pair<std::string, std::string>> labels{};
  std::vector<double> time{};
  std::vector<double> value{};
};

struct ScoreResult : TargetScore {
  std::vector<TargetScore> targets{};
  std::vector<std::string> warnings{};
  std::vector<std::string> notes{};
  std::vector<Forecast> forecasts{};
  std::vector<ObservedTarget> observed{};
  std::optional<Calendar> calendar{};
  Data table{};  ///< A row for each forecast that has an observed value.
};

/// The fields follow the flags of the same names.
struct ScoreOptions {
  std::string observed{};  ///< A column of the data, or `diff(COLUMN)` for a running total.
  std::string target{};    ///< Score only this one.
  std::optional<double> sum_over{};  ///< In days, up to each target's date.
};

/// Scores the quantiles, or else the samples, in a hubverse table. Throws InputError.
ScoreResult score(const Data& forecasts, const Data& data, const ScoreOptions& options = {});

struct BacktestOptions {
  /// Its forecast counts from each origin. A horizon is a row of the data, or `sum_over`.
  SampleOptions sample{};
  std::vector<double> origins{};
  std::vector<std::string> known{};  ///< Series of the model that are known in advance.
};

/// From "FIRST:LAST:DT" or a list, with times or dates. Throws InputError.
std::vector<double> read_origins(const Model& model, const std::string& text);

/// The fit at one origin.
struct Refit {
  double origin = 0;
  bool converged = false;
  std::vector<std::string> warnings{};
  std::string failure{};
  std::vector<Forecast> forecasts{};
};

struct BacktestResult : ScoreResult {
  std::vector<Refit> origins{};
};

/// At each origin, samples the posterior from the rows known by then, and scores its forecast.
/// Throws InputError, or ComputationError if no forecast can be scored.
BacktestResult backtest(const Model& model, const Data& data, const BacktestOptions& options);

/// For a cluster: share `shard` of `shards` of the origins, counted from 1. A share may be empty.
std::vector<Refit> refit_origins(const Model& model, const Data& data,
                                 const BacktestOptions& options, std::size_t shard,
                                 std::size_t shards);

/// Finishes from the fits of all shards. The result is that of an unsharded call.
BacktestResult backtest(const Model& model, const Data& data, const BacktestOptions& options,
                        std::vector<Refit> refits);

/// All its forecasts, each with its origin as the reference date. Throws InputError.
Data hub_table(const BacktestResult& result, const HubOptions& options = {});

}  // namespace epistep
