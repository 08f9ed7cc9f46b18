#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "epistep/data.hpp"
#include "epistep/run.hpp"

namespace epistep {

/// The values that one parameter or initial value takes in a sweep.
struct Variation {
  enum class Kind : std::uint8_t {
    List,        ///< `values`
    Range,       ///< `count` evenly spaced values, from `values[0]` to `values[1]`
    Uniform,     ///< from `values[0]` to `values[1]`
    LogUniform,  ///< the same, with a uniform logarithm
    Normal,      ///< mean and standard deviation
    LogNormal,   ///< those of the logarithm
    Other,       ///< the arguments of the one named in `distribution`
  };

  std::string name;
  Kind kind = Kind::List;
  std::vector<double> values{};
  std::size_t count = 0;
  bool follows = false;  ///< A list that changes together with the one before it, as in a table.
  std::string distribution{};

  bool is_random() const { return kind > Kind::Range; }

  /// From the text of `--vary`, such as "beta=1:2:11" or "gamma=uniform(0.3, 0.6)".
  static Variation parse(std::string_view text);
  /// The same, where a date stands for the model's time.
  static Variation parse(const Model& model, std::string_view text);
  /// A run for each row. A column of numbers must name a parameter or an initial value, in any
  /// case. One of text or dates is left out unless it does.
  static std::vector<Variation> from_table(const Model& model, const Data& table);
};

struct SweepOptions {
  /// What all runs share. With `columns`, the result holds each run's curves.
  RunOptions run{};
  /// Lists and ranges make a grid, in which the last changes fastest. Each point of it gets the
  /// same `samples` draws from the distributions.
  std::vector<Variation> vary{};
  std::size_t samples = 0;
  std::uint64_t seed = 0;
  /// If there are neither measures nor columns: `final(X)` of every compartment and variable.
  /// "NAME=MEASURE" names a column.
  std::vector<std::string> measures{};
  std::size_t shard = 1;    ///< The K of `--shard K/N`,
  std::size_t shards = 1;   ///< and its N.
  std::size_t threads = 0;  ///< 0 for every core.
  /// For `sweep_quantiles`: a varied name, whose values each get rows of their own.
  std::string by{};
  std::string
      design{};  ///< How the `samples` are placed: "random" (the default), "lhs" or "sobol".
};

/// The columns of many runs, at the same times.
struct Curves {
  std::vector<std::string> names;
  std::vector<double> time;
  std::vector<double> values;  ///< By run, then column, then time. NaN after a run has failed.

  std::span<const double> at(std::size_t row, std::size_t column) const {
    return std::span(values).subspan((row * names.size() + column) * time.size(), time.size());
  }
};

struct SweepResult {
  Table table;  ///< `run`, the varied names, then the measures, which are NaN for a failed run.
  std::map<std::size_t, std::string> failures;  ///< The reason, by row of the table.
  Curves curves;
  std::vector<std::string> warnings;
  std::vector<std::string> notes{};

  const std::vector<double>& operator[](std::string_view name) const { return table[name]; }
  /// The table with a last column, `status`.
  void write_csv(std::ostream& out, bool header = true) const;
};

/// Many runs. A run that fails does not stop the others. Throws InputError.
SweepResult sweep(const Model& model, const SweepOptions& options);

/// The same, but hands over the runs in order, some at a time, and returns only the warnings.
/// `receive` is called from any thread, but never from two at once.
SweepResult sweep(const Model& model, const SweepOptions& options,
                  const std::function<void(const SweepResult& part)>& receive);

/// How often a condition came true, over the draws and repeats at one point of a sweep's grid.
struct Share {
  std::string measure;
  std::vector<std::pair<std::string, double>> point;  ///< Empty if all runs are pooled.
  std::size_t runs = 0;                               ///< That did not fail.
  double share = 0;
  double lower = 0;  ///< Wilson's 95 % interval.
  double upper = 0;
};

/// For each `first(CONDITION)`, and each measure of a condition such as `final(I > 0)`.
std::vector<Share> shares_of(const Model& model, const SweepOptions& options,
                             const SweepResult& result);

/// Bands over time: `time`, then a column such as `I_q0.05` for each column and level, over the
/// runs that did not fail. Quantiles interpolate between runs, as R and NumPy do by default.
RunResult sweep_quantiles(const Model& model, const SweepOptions& options,
                          const std::vector<double>& levels);

/// For a cluster, the two halves of `sweep_quantiles`: the sweep whose curves it needs, which may
/// be done in shards, and the bands of all those curves.
SweepOptions sweep_for_quantiles(const Model& model, const SweepOptions& options,
                                 const std::vector<double>& levels);
RunResult quantiles_of(const Model& model, const SweepOptions& options, const SweepResult& all,
                       const std::vector<double>& levels);

}  // namespace epistep
