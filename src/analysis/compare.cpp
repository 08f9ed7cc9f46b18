#include "epistep/compare.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <map>
#include <ostream>
#include <set>

#include "analysis/peaks.hpp"
#include "analysis/settling.hpp"
#include "experiments/thinned_curves.hpp"
#include "fields/options.hpp"
#include "integrate/task.hpp"
#include "model/internals.hpp"
#include "schemes/scheme.hpp"
#include "support/text.hpp"
#include "table/csv.hpp"

namespace epistep {
namespace {

constexpr double reference_tol = 1e-12;

/// The options for one method, without those that it does not take.
Solver solver_for(const Solver& shared, const Scheme& scheme) {
  Solver solver = shared;
  solver.method = scheme.method.name;
  for_each_field(solver, [&](const auto& field) {
    if (!chooses_method(field.name) && !takes(scheme, field.name)) field.value = {};
  });
  return solver;
}

void refuse_unused(const CompareOptions& options, const std::vector<Solver>& solvers) {
  const Solver& shared = options.run.solver;
  if (!shared.method.empty() || shared.step || shared.tol) {
    throw InputError("a comparison takes lists: methods, steps and tols");
  }
  std::set<std::string_view> used;
  for (const Solver& solver : solvers) {
    for_each_field(solver, [&](const auto& field) {
      if (field.is_given()) used.insert(field.name);
    });
  }
  const auto check = [&](bool is_given, std::string_view option, std::string_view flag) {
    if (is_given && !used.contains(option))
      throw InputError(fmt::format("{} applies to none of the methods", flag));
  };
  check(!options.steps.empty(), "step", "--steps");
  check(!options.tols.empty(), "tol", "--tols");
  for_each_field(shared,
                 [&](const auto& field) { check(field.is_given(), field.name, field.flag()); });
}

std::vector<Solver> list_solvers(const CompareOptions& options, double span, bool has_own) {
  std::vector<std::string> names = options.methods;
  if (names.empty()) names = {"nsfd", "nsfd-pc", "nsfd-theta", "mprk43", "rk4", "auto"};
  if (options.methods.empty() && has_own) names.insert(names.begin(), "own");
  std::vector<double> steps = options.steps;
  if (steps.empty() && options.tols.empty())
    steps = {round_spacing(span / 500), round_spacing(span / 5000)};
  std::vector<Solver> solvers;
  for (const std::string& name : names) {
    const Solver named{name};
    const Scheme& scheme = choose_scheme(named);
    const Solver base = solver_for(options.run.solver, scheme);
    const std::size_t before = solvers.size();
    for (const double step : scheme.method.fixed_step ? steps : std::vector<double>()) {
      solvers.emplace_back(base).step = step;
      solvers.back().atol.reset();
    }
    for (const double tol : scheme.method.adaptive ? options.tols : std::vector<double>()) {
      solvers.emplace_back(base).tol = tol;
    }
    if (solvers.size() > before) continue;
    if (!scheme.method.adaptive)
      throw InputError(fmt::format("'{}' takes fixed steps; give --steps", name));
    solvers.emplace_back(base).tol = scheme.default_tol;
  }
  refuse_unused(options, solvers);
  return solvers;
}

std::vector<double> peak_times(const Table& table, const std::string& column) {
  std::vector<double> times;
  for (const Peak& peak : find_peaks(table.columns[0], table[column])) times.push_back(peak.time);
  return times;
}

Series thinned_curve(const Table& table, const std::string& column, const std::string& name) {
  ThinnedCurves thinned;
  thinned.add({{"time", name}, {table.columns[0], table[column]}});
  return thinned.series().front();
}

class Judge {
 public:
  Judge(const Model& model, const RunOptions& options)
      : model_(model),
        shared_{options.parameters, options.from, options.until, {}, options.columns} {
    const Task task(model.internals().definition, shared_);
    shared_.progress = options.progress;
    shared_.from = task.from;
    shared_.until = task.until;
    if (shared_.columns.empty()) shared_.columns = model.states();
    finest_ =
        span() / std::clamp(4e6 / static_cast<double>(shared_.columns.size()), 100.0, 50'000.0);
  }

  double span() const { return shared_.until.value() - shared_.from.value(); }

  void begin(Comparison& comparison) {
    const Table& accurate = reference(finest_);
    double best = -1;
    for (std::size_t c = 1; c < accurate.columns.size(); ++c) {
      double prominence = 0;
      for (const Peak& peak : find_peaks(accurate.columns[0], accurate.columns[c]))
        prominence = std::max(prominence, peak.prominence);
      // Among columns with similarly prominent peaks, such as E and I, prefer the later column.
      if (prominence >= 0.9 * best && (prominence > 0 || best < 0)) focus_ = accurate.names[c];
      best = std::max(best, prominence);
      sizes_.push_back(largest_size(accurate.columns[c]));
    }
    peak_times_ = peak_times(accurate, focus_);
    comparison = {
        focus_, reference_tol, peak_times_, thinned_curve(accurate, focus_, "accurate"), {}};
    settling_.emplace(model_, shared_);
  }

  Trial judge(const Solver& solver) {
    Trial trial{solver.method, solver.step, solver.tol};
    RunOptions options = shared_;
    options.solver = solver;
    // Whole steps, so that the error is not that of interpolation.
    options.every = solver.step ? *solver.step * std::ceil(finest_ / *solver.step) : finest_;
    Table table;
    try {
      trial.steps = run(model_, options, [&](const Table& rows) { table.append(rows); }).steps;
    } catch (const ComputationError& error) {
      trial.failure = error.what();
    }
    if (table.rows() > 0) trial.curve = thinned_curve(table, focus_, trial.label());
    measure_guarantees(options, trial);
    trial.settles = settling_->is_matched_by(solver);
    if (!trial.failure.empty()) return trial;
    trial.error = error_of(table, reference(*options.every));
    trial.peak_times = peak_times(table, focus_);
    for (std::size_t k = 0; k < std::min(trial.peak_times.size(), peak_times_.size()); ++k) {
      const double shift = trial.peak_times[k] - peak_times_[k];
      if (std::abs(shift) >= std::abs(trial.peak_shift.value_or(0))) trial.peak_shift = shift;
    }
    trial.seconds = time_taken(options);
    return trial;
  }

 private:
  const Table& reference(double every) {
    const auto [entry, is_new] = references_.try_emplace(every);
    if (!is_new) return entry->second;
    RunOptions options = shared_;
    options.every = every;
    options.solver.tol = reference_tol;
    try {
      return entry->second = run(model_, options).table;
    } catch (const ComputationError& error) {
      throw ComputationError(
          fmt::format("there is no accurate solution to compare with: {}", error.what()));
    }
  }

  double error_of(const Table& table, const Table& accurate) const {
    double largest = 0;
    for (std::size_t c = 1; c < table.columns.size(); ++c) {
      // Incidence grows with the spacing of the rows.
      const double size = std::max(sizes_[c - 1], largest_size(accurate.columns[c]));
      for (std::size_t row = 0; row < table.rows() && size > 0; ++row) {
        largest =
            std::max(largest, std::abs(table.columns[c][row] - accurate.columns[c][row]) / size);
      }
    }
    return largest;
  }

  /// Measures the smallest compartment and the drift of conserved totals, at every step if the
  /// steps are fixed. A run that fails is measured up to its failure.
  void measure_guarantees(RunOptions options, Trial& trial) const {
    if (options.solver.step) options.every.reset();
    options.columns.clear();
    for (const State& state : model_.internals().written().states) {
      if (state.is_compartment()) options.columns.push_back(state.name);
    }
    if (options.columns.empty()) return;  // which would stand for all states
    // Totals are summed here, as a name such as S[65+] is a column but no part of an expression.
    std::map<std::string, std::size_t> column_of;
    for (std::size_t c = 0; c < options.columns.size(); ++c) column_of[options.columns[c]] = c + 1;
    std::vector<ModelCheck::Total> totals = model_.check(options.parameters).conserved;
    std::erase_if(totals, [](const auto& total) { return total.in_transit || total.value == 0; });
    const auto watch = [&](const Table& rows) {
      for (std::size_t c = 1; c < rows.columns.size(); ++c) {
        const double low = std::ranges::min(rows.columns[c]);
        trial.smallest = std::min(trial.smallest.value_or(low), low);
      }
      for (const ModelCheck::Total& total : totals) {
        std::vector<double> sums(rows.rows());
        for (const std::string& name : total.compartments)
          std::ranges::transform(sums, rows.columns[column_of.at(name)], sums.begin(), std::plus());
        const auto [low, high] = std::ranges::minmax(sums);
        trial.drift =
            std::max({trial.drift.value_or(0), high / total.value - 1, 1 - low / total.value});
      }
    };
    try {
      run(model_, options, watch);
    } catch (const ComputationError& error) {
      trial.failure = error.what();
    }
  }

  /// The shortest wall-clock time of several runs.
  double time_taken(RunOptions options) const {
    options.every = span();
    double least = never_again;
    double spent = 0;
    for (int tries = 0; tries < 20 && spent < 0.05; ++tries) {
      const auto start = std::chrono::steady_clock::now();
      run(model_, options);
      const double seconds =
          std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
      least = std::min(least, seconds);
      spent += seconds;
    }
    return least;
  }

  const Model& model_;
  RunOptions shared_;
  double finest_;  ///< The spacing of the rows that are compared.
  std::map<double, Table> references_;
  std::string focus_;
  std::vector<double> sizes_;
  std::vector<double> peak_times_;
  std::optional<Settling> settling_;
};

std::optional<double> observed_order(const Trial& before, const Trial& trial) {
  if (before.method != trial.method || !before.step || !trial.step || !before.error || !trial.error)
    return {};
  // Errors this small are dominated by that of the reference solution.
  if (std::min(*before.error, *trial.error) < 30 * reference_tol || before.step == trial.step)
    return {};
  return std::log(*before.error / *trial.error) / std::log(*before.step / *trial.step);
}

}  // namespace

std::string Trial::label() const {
  return fmt::format("{}, {} = {}", method, step ? "h" : "tol",
                     short_text(step.value_or(tol.value_or(0))));
}

Comparison compare(const Model& model, const CompareOptions& options) {
  for (const std::string& method : options.methods) require_deterministic({method}, "a comparison");
  // Each run reports the share of trials done, so that the callback can also interrupt a long run.
  double share_done = 0;
  RunOptions shared = options.run;
  if (shared.progress) shared.progress = [&](double) { options.run.progress(share_done); };
  Judge judge(model, shared);
  const std::vector<Solver> solvers =
      list_solvers(options, judge.span(), !model.internals().definition.scheme.empty());
  for (const Solver& solver : solvers) {
    choose_scheme(solver);
    if (solver.step.value_or(0) <= judge.span() * (1 + 1e-12)) continue;
    throw InputError(fmt::format("--steps: {} is longer than the span; give a later --until",
                                 short_text(*solver.step)));
  }
  Comparison comparison;
  judge.begin(comparison);
  std::vector<Trial>& trials = comparison.trials;
  for (const Solver& solver : solvers) {
    Trial trial = judge.judge(solver);
    if (!trials.empty()) trial.order = observed_order(trials.back(), trial);
    trials.push_back(std::move(trial));
    share_done = static_cast<double>(trials.size()) / static_cast<double>(solvers.size());
    if (options.run.progress) options.run.progress(share_done);
  }
  return comparison;
}

void Comparison::write_csv(std::ostream& out) const {
  out << "method,step,tol,error,order,smallest,drift,peak_shift,seconds,steps,settles,status\n";
  for (const Trial& trial : trials) {
    std::string line = trial.method;
    for (const auto& value : {trial.step, trial.tol, trial.error, trial.order, trial.smallest,
                              trial.drift, trial.peak_shift, trial.seconds}) {
      line += ',';
      if (value) append_exact(line, *value);
    }
    line += fmt::format(",{},{},", trial.steps,
                        !trial.settles   ? ""
                        : *trial.settles ? "yes"
                                         : "no");
    append_cell(line, trial.failure.empty() ? "ok" : trial.failure);
    out << line << '\n';
  }
}

}  // namespace epistep
