// The `sensitivity` command. Each sample of Saltelli's design is a sweep of its own. Chance counts
// as one more input: the samples that are made from A share its random numbers, and B has others.
#include <fmt/format.h>

#include <numeric>

#include "experiments/design.hpp"
#include "experiments/sensitivity_indices.hpp"
#include "model/internals.hpp"
#include "schemes/scheme.hpp"
#include "support/text.hpp"
#include "table/data_rows.hpp"

namespace epistep {
namespace {

const SweepOptions& checked_for_sensitivity(const SweepOptions& options) {
  if (options.vary.empty() || options.vary.size() > 300)
    throw InputError(
        "give --vary for each of 1 to 300 uncertain values, as in --vary \"beta=uniform(1,2)\"");
  for (const Variation& each : options.vary) {
    if (!each.is_random())
      throw InputError(fmt::format(
          "--vary {0}: sensitivity needs a distribution, as in \"{0}=uniform(LO,HI)\"", each.name));
  }
  if (options.samples > 0 && options.samples < 4 * options.vary.size() + 8)
    throw InputError(
        fmt::format("--samples must be at least {} here", 4 * options.vary.size() + 8));
  if (options.shards > 1 || !options.by.empty() || !options.run.columns.empty())
    throw InputError("sensitivity is of measures, and takes no --shard, --by or --columns");
  return options;  // NOLINT(bugprone-return-const-ref-from-parameter): no caller gives a temporary.
}

class GlobalSensitivity {
 public:
  GlobalSensitivity(const Model& model, const SweepOptions& options)
      : model_(model),
        options_(checked_for_sensitivity(options)),
        count_(options.vary.size()),
        repeats_(std::max<std::size_t>(options.run.runs, 1)),
        result_{.samples = options.samples > 0 ? options.samples : 4096} {
    SweepOptions whole = options;
    whole.samples = result_.samples;
    const std::size_t each = Design(model.internals().definition, whole).runs();
    result_.runs = each * (count_ + 2);
    check_memory(result_.samples * (count_ + 2 + repeats_), 1,
                 count_ + (options.measures.empty() ? model.states() : options.measures).size());
    std::vector<std::string> names;
    for (const Variation& varied : options.vary) names.push_back(varied.name);
    for (const Variation& varied : options.vary) names.push_back("B " + varied.name);
    const UnitDesign design(options.design.empty() ? "sobol" : options.design, result_.samples,
                            options.seed, names);
    for (std::size_t d = 0; d < names.size(); ++d) {
      const Variation& varied = options.vary[d % count_];
      std::vector<double>& column = points_.emplace_back();
      for (std::size_t j = 0; j < result_.samples; ++j)
        column.push_back(distribution_of(varied)->quantile(design(d, j), varied.values));
    }
  }

  SensitivityResult run() && {
    for (std::size_t sample = 0; sample < count_ + 2; ++sample) solve(sample);
    if (failed_ == result_.runs)
      throw ComputationError("all runs failed; the first is " + failure_);
    if (failed_ > 0)
      warn(fmt::format("{} of {} runs failed; the first is {}", failed_, result_.runs, failure_));
    if (choose_scheme(options_.run.solver).is_stochastic)
      result_.notes.push_back(fmt::format(
          "chance is one more input, so its share of the variance is no parameter's; {}",
          repeats_ == 1 ? "with --runs N, each point has the mean of N runs"
                        : fmt::format("each point has the mean of {} runs", repeats_)));
    Threads threads(options_.threads);
    for (std::size_t m = 0; m < result_.measures.size(); ++m) {
      if (options_.run.progress) options_.run.progress(0.9);
      analyse(m, threads);
    }
    write_table();
    return std::move(result_);
  }

 private:
  void warn(const std::string& text) {
    result_.warnings.push_back(text);
    if (options_.run.on_warning) options_.run.on_warning(text);
  }

  /// A, then B, and then the mixed ones.
  void solve(std::size_t sample) {
    SweepOptions own{options_.run, {}, 0, options_.seed + (sample == 1 ? 1 : 0), options_.measures};
    own.threads = options_.threads;
    for (std::size_t i = 0; i < count_; ++i)
      own.vary.push_back({options_.vary[i].name, Variation::Kind::List,
                          points_[i + (sample == 1 || sample == i + 2 ? count_ : 0)], 0, i > 0});
    own.run.on_warning = {};
    if (options_.run.progress)
      own.run.progress = [&](double share) {
        options_.run.progress(0.9 * (static_cast<double>(sample) + share) /
                              static_cast<double>(count_ + 2));
      };
    const SweepResult runs = sweep(model_, own);
    if (sample == 0) {
      for (const std::string& text : runs.warnings) warn(text);
      result_.notes = runs.notes;
      for (const std::string& name : std::span(runs.table.names).subspan(1 + count_))
        result_.measures.push_back({name});
      values_.resize(result_.measures.size());
    }
    if (failed_ == 0 && !runs.failures.empty()) {
      const auto& [row, reason] = *runs.failures.begin();
      std::vector<std::string> point;
      for (std::size_t c = 1; c <= count_; ++c)
        point.push_back(runs.table.names[c] + " = " + short_text(runs.table.columns[c][row]));
      failure_ = fmt::format("at {}: {}", join(point), reason);
    }
    failed_ += runs.failures.size();
    for (std::size_t m = 0; m < values_.size(); ++m) {
      std::vector<double>& means = values_[m].emplace_back(result_.samples);
      for (std::size_t row = 0; row < runs.table.rows(); ++row)
        means[row / repeats_] +=
            runs.table.columns[1 + count_ + m][row] / static_cast<double>(repeats_);
    }
  }

  void analyse(std::size_t m, Threads& threads) {
    MeasureSensitivity& measure = result_.measures[m];
    std::vector<std::size_t> kept;
    for (std::size_t j = 0; j < result_.samples; ++j) {
      if (std::ranges::all_of(values_[m], [j](const auto& each) { return std::isfinite(each[j]); }))
        kept.push_back(j);
    }
    const auto keep = [&](std::span<const std::vector<double>> columns) {
      std::vector<std::vector<double>> all;
      for (const std::vector<double>& column : columns) {
        std::vector<double>& own = all.emplace_back();
        for (const std::size_t j : kept) own.push_back(column[j]);
      }
      return all;
    };
    const std::vector<std::vector<double>> values = keep(values_[m]);
    const bool are_enough = kept.size() >= 2 * count_ + 4;
    if (kept.size() < result_.samples)
      warn(fmt::format("'{}' lacks a value at {} of {} points, {}", measure.name,
                       result_.samples - kept.size(), result_.samples,
                       are_enough ? "which are left out; that biases its indices, so narrow the "
                                    "ranges or lengthen the span"
                                  : "so it has no indices"));
    const auto varies = [](const std::vector<double>& all) {
      const auto [least, most] = std::ranges::minmax(all);
      return most - least > 1e-11 * std::abs(most);
    };
    const double none = std::nan("");
    measure.parameters.assign(count_, {"", none, none, none, none, none, none, none, none, none});
    if (are_enough && varies(values[0])) {
      measure.parameters = sensitivity_indices(
          keep(std::span(points_).first(count_)),
          {values[0], values[1], {values.begin() + 2, values.end()}}, options_.seed, threads);
    } else if (are_enough) {
      warn(fmt::format("'{}' does not vary, so it has no indices", measure.name));
    }
    double widest = 0;
    for (std::size_t i = 0; i < count_; ++i) {
      SensitivityIndices& own = measure.parameters[i];
      own.name = options_.vary[i].name;
      widest = std::fmax(
          widest, std::max(own.first_upper - own.first_lower, own.total_upper - own.total_lower));
    }
    if (widest > 0.3)
      warn(
          fmt::format("the Sobol indices of '{}' have intervals as wide as {:.2g}; take more "
                      "--samples, or if a few runs are far from the rest, measure a logarithm",
                      measure.name, widest));
  }

  void write_table() {
    DataRows rows("sensitivity");
    const auto add = [&](const std::string& name, double value, double lower, double upper) {
      rows.number(name, value);
      rows.number(name + "_lower", lower);
      rows.number(name + "_upper", upper);
    };
    for (const MeasureSensitivity& measure : result_.measures) {
      for (const SensitivityIndices& each : measure.parameters) {
        rows.begin_row();
        rows.text("measure", measure.name);
        rows.text("parameter", each.name);
        add("first", each.first, each.first_lower, each.first_upper);
        add("total", each.total, each.total_lower, each.total_upper);
        add("prcc", each.prcc, each.prcc_lower, each.prcc_upper);
      }
    }
    result_.table = std::move(rows).finish();
  }

  const Model& model_;
  const SweepOptions& options_;
  std::size_t count_;  ///< Of the parameters.
  std::size_t repeats_;
  SensitivityResult result_;
  std::vector<std::vector<double>> points_;               ///< The columns of A, and then of B.
  std::vector<std::vector<std::vector<double>>> values_;  ///< By measure, sample and point.
  std::size_t failed_ = 0;
  std::string failure_;
};

}  // namespace

SensitivityResult sensitivity(const Model& model, const SweepOptions& options) {
  return GlobalSensitivity(model, options).run();
}

}  // namespace epistep
