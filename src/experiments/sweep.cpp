#include "epistep/sweep.hpp"

#include <fmt/format.h>

#include <mutex>
#include <numeric>
#include <ostream>

#include "epistep/analyze.hpp"
#include "experiments/design.hpp"
#include "integrate/batch_runner.hpp"
#include "model/internals.hpp"
#include "table/csv.hpp"

namespace epistep {
namespace {

using Receiver = std::function<void(const SweepResult&)>;

/// Consecutive runs, which one thread solves.
struct Part {
  std::size_t first = 0;
  std::size_t count = 0;
  SweepResult result;
  Notices notices;  ///< The first of each kind, with the number of its run.
};

Model solved_model(const Model& written, const SweepOptions& options) {
  if (options.run.observations) throw InputError("--observations applies to 'run'");
  std::vector<std::string> varied;
  for (const Variation& variation : options.vary) varied.push_back(variation.name);
  const Model model = with_knots(
      choose_scheme(options.run.solver).is_stochastic ? with_reactions(written) : written,
      options.run, varied);
  std::vector<std::string> outputs = options.measures;
  outputs.insert(outputs.end(), options.run.columns.begin(), options.run.columns.end());
  const Definition& definition = model.internals().definition;
  ExpectedValues expected{given_slots(definition, options.run.parameters),
                          Design(definition, options).slots()};
  for (const Variation& variation : options.vary) {
    const auto [least, most] = std::ranges::minmax(variation.values);
    const Distribution* const law = distribution_of(variation);
    expected.extremes.emplace_back(
        law != nullptr ? law->quantile(1e-6, variation.values) : least,
        law != nullptr ? law->quantile(1 - 1e-6, variation.values) : most);
  }
  return with_stages_for(model, expected, outputs);
}

Request request_of(const Model& model, const SweepOptions& options, const Task& task,
                   const Design& design) {
  Request request{options.run.solver, options.run.columns, options.measures, false, design.slots()};
  if (request.columns.empty() && request.measures.empty()) {
    for (const std::string& name : model.states())
      request.measures.push_back("final(" + name + ")");
  }
  request.has_inner_rows = !request.columns.empty();
  // Counted over the whole sweep, so that every shard chooses the same engine.
  request.total_steps = static_cast<double>(design.runs()) * task.expected_steps();
  return request;
}

std::vector<std::string> column_names(const SweepOptions& options,
                                      const std::vector<std::string>& measures) {
  std::vector<std::string> names{"run"};
  for (const Variation& variation : options.vary) names.push_back(variation.name);
  for (const std::string& measure : measures) {
    const std::string name = split_measure(measure).first;
    if (name != measure && (name == "status" || std::ranges::count(names, name) > 0))
      throw InputError(fmt::format("--measure {}: another column is named '{}'", measure, name));
    names.push_back(name);
  }
  return names;
}

class Sweep {
 public:
  Sweep(const Model& model, const SweepOptions& options)
      : model_(solved_model(model, options)),
        options_(options),
        task_(model_.internals().definition, options.run),
        design_(model_.internals().definition, options),
        runner_(model_, request_of(model, options, task_, design_), task_,
                [this](Ensemble& ensemble) { set_up(ensemble); }),
        plan_(runner_.plan()),
        threads_(options.threads) {
    if (options.run.every && plan_.columns.empty()) {
      throw InputError(
          "--every applies to --quantiles; measures are taken over the whole solution");
    }

    if (!options.by.empty() && plan_.columns.empty())
      throw InputError("--by applies to --quantiles");
    if (!plan_.columns.empty()) list_times();
    task_.seed = options.seed;
    if (const auto note = model_.internals().definition.replaced_note(design_.slots()))
      task_.notes.push_back(*note);
    // A table of draws has the values of a walk as far as the data went.
    for (const Variation& each : options.vary) {
      const auto knot = each.follows ? plan_.model.find_knot(each.name) : std::nullopt;
      if (!knot) continue;
      task_.draws_walks = true;
      task_.tabled_walks.insert(knot->first);
    }
    if (std::ranges::count(plan_.measures, Measure::Kind::R0, &Measure::kind) > 0)
      r0_ = r0_function(model_.internals().definition.staged_delays.empty() ? model : model_);
    names_ = column_names(options, plan_.request.measures);
  }

  /// Gives the warnings and notes to `result`.
  void run(const Receiver& receive, SweepResult& result) {
    std::ranges::for_each(task_.warnings, [&](const std::string& text) { warn(text); });
    std::ranges::for_each(runner_.integrator().backend.warnings,
                          [&](const std::string& text) { warn(text); });
    const std::size_t size = part_size();
    // An empty shard still has a header.
    const std::size_t count =
        std::max<std::size_t>(1, (design_.end() - design_.begin() + size - 1) / size);
    std::vector<Part> parts(threads_.window());
    const auto work = [&](std::size_t k) {
      Part& part = parts[k % parts.size()];
      part.first = design_.begin() + k * size;
      part.count = std::min(size, design_.end() - part.first);
      solve(part);
    };
    threads_.in_order(count, work,
                      [&](std::size_t k) { deliver(parts[k % parts.size()], receive); });
    result.warnings = std::move(warnings_);
    result.notes = std::move(task_.notes);
  }

  /// Sets aside room for the whole result. Throws InputError if it would not fit in memory.
  void reserve(SweepResult& all) const {
    const std::size_t runs = design_.end() - design_.begin();
    lay_out(all, 0);
    const std::size_t per_run = plan_.columns.size() * rows_;
    check_memory(runs, rows_, per_run + all.table.columns.size());
    for (std::vector<double>& column : all.table.columns) column.reserve(runs);
    all.curves.values.reserve(runs * per_run);
  }

 private:
  void list_times() {
    const bool each_step = task_.step && task_.expected_steps() <= 1000.5;
    const RowTimes grid(task_, options_.run.every ? options_.run.every
                               : each_step        ? task_.step
                                                  : std::nullopt);
    rows_ = grid.size();
    if (static_cast<double>(rows_) * static_cast<double>(plan_.columns.size()) > 2e6) {
      throw InputError(
          fmt::format("{} rows for each run are too many, as with its columns it may have 2e6 "
                      "values; give a wider --every",
                      rows_));
    }
    for (std::size_t k = 0; k < rows_; ++k) times_.push_back(grid[k]);
  }

  /// About a millisecond of work, but enough parts to keep all threads busy.
  std::size_t part_size() const {
    const auto lanes = static_cast<double>(runner_.lanes());
    const double effort =
        task_.expected_steps() * runner_.integrator().step_cost() + 20 * static_cast<double>(rows_);
    const double fair = static_cast<double>(design_.end() - design_.begin()) /
                        static_cast<double>(8 * threads_.count());
    const std::size_t least = runner_.integrator().least_batch();
    if (fair < lanes)
      return least * std::max<std::size_t>(static_cast<std::size_t>(fair) / least, 1);
    return runner_.lanes() *
           static_cast<std::size_t>(std::clamp(std::min(2e6 / effort, fair) / lanes, 1.0, 64.0));
  }

  void lay_out(SweepResult& result, std::size_t count) const {
    if (result.table.names.empty()) {
      result.table.names = names_;
      result.table.columns.resize(result.table.names.size());
      result.curves.names = plan_.request.columns;
      result.curves.time = times_;
    }
    for (std::vector<double>& column : result.table.columns) column.resize(count);
    result.curves.values.resize(count * plan_.columns.size() * rows_);
    result.failures.clear();
  }

  void set_up(Ensemble& ensemble) {
    if (!times_.empty()) ensemble.record_rows(times_);
    // Also from within a part, so that a sweep of long runs can be stopped.
    if (options_.run.progress) ensemble.progress = [this](double) { report_within_part(); };
  }

  void solve(Part& part) const {
    lay_out(part.result, part.count);
    part.notices.clear();
    auto& columns = part.result.table.columns;
    std::iota(columns[0].begin(), columns[0].end(), static_cast<double>(part.first + 1));
    const std::vector<Slot>& slots = design_.slots();
    for (std::size_t v = 0; v < slots.size(); ++v) design_.write(v, part.first, columns[1 + v]);

    const auto give_values = [&](const BatchRunner::Batch& batch) {
      batch.ensemble.first_run = part.first + batch.first;
      for (std::size_t v = 0; v < slots.size(); ++v)
        std::copy_n(&columns[1 + v][batch.first], batch.count, batch.ensemble.varied(slots[v]));
    };
    const auto take_results = [&](const BatchRunner::Batch& batch) {
      for (std::size_t m = 0; m < plan_.measures.size(); ++m) {
        batch.ensemble.read_measure(
            m, std::span(columns[1 + slots.size() + m]).subspan(batch.first, batch.count));
      }
      for (std::size_t lane = 0; lane < batch.ensemble.size(); ++lane)
        collect(batch.ensemble, lane, part, batch.first + lane);
    };
    runner_.solve(0, part.count, {give_values, take_results});
    if (r0_) add_r0(part);
  }

  void add_r0(Part& part) const {
    SweepResult& result = part.result;
    auto& columns = result.table.columns;
    Parameters last;
    double r0 = 0;
    for (std::size_t row = 0; row < result.table.rows(); ++row) {
      Parameters given = options_.run.parameters;
      for (std::size_t v = 0; v < options_.vary.size(); ++v)
        given[options_.vary[v].name] = columns[1 + v][row];
      if (row == 0 || given != last) r0 = r0_(last = given);
      if (std::isnan(r0) && !result.failures.contains(row))
        part.notices.try_emplace(
            Notice::NoR0,
            fmt::format("first in run {}: R0() is empty, as the model has none; 'analyze' says why",
                        part.first + row + 1));
      for (std::size_t m = 0; m < plan_.measures.size() && !result.failures.contains(row); ++m) {
        if (plan_.measures[m].kind == Measure::Kind::R0)
          columns[1 + options_.vary.size() + m][row] = r0;
      }
    }
  }

  void collect(const Ensemble& ensemble, std::size_t lane, Part& part, std::size_t row) const {
    const LaneRun& run = ensemble.run(lane);
    SweepResult& result = part.result;
    for (std::size_t c = 0; c < plan_.columns.size(); ++c)
      std::ranges::copy(ensemble.rows(lane, c),
                        &result.curves.values[(row * plan_.columns.size() + c) * rows_]);
    // With nothing varied, a fault in the input is that of every run.
    if (run.failure && run.failure->of_input && options_.vary.empty())
      throw InputError(run.failure->what());
    if (run.failure) {
      result.failures[row] = run.failure->what();
      for (std::size_t c = 1 + design_.slots().size(); c < result.table.columns.size(); ++c)
        result.table.columns[c][row] = std::nan("");
    }
    for (const auto& [notice, text] : run.notices) {
      if (part.notices.contains(notice)) continue;
      part.notices[notice] = notice == Notice::Rounded
                                 ? text
                                 : fmt::format("first in run {}: {}", part.first + row + 1, text);
    }
  }

  void deliver(const Part& part, const Receiver& receive) {
    const std::scoped_lock lock(calling_);
    for (const auto& [notice, text] : part.notices) {
      if (!told_.try_emplace(notice, text).second) continue;
      notice == Notice::Rounded ? task_.notes.push_back(text) : warn(text);
    }
    receive(part.result);
    if (options_.run.progress && part.count > 0) {
      share_done_ = static_cast<double>(part.first + part.count - design_.begin()) /
                    static_cast<double>(design_.end() - design_.begin());
      options_.run.progress(share_done_);
    }
  }

  void report_within_part() {
    if (const std::unique_lock lock(calling_, std::try_to_lock); lock)
      options_.run.progress(share_done_);
  }

  void warn(const std::string& text) {
    warnings_.push_back(text);
    if (options_.run.on_warning) options_.run.on_warning(text);
  }

  const Model model_;
  const SweepOptions& options_;
  Task task_;
  const Design design_;
  const BatchRunner runner_;
  const Plan& plan_;
  Threads threads_;
  std::size_t rows_ = 0;
  std::vector<double> times_;
  std::vector<std::string> names_;
  std::function<double(const Parameters&)> r0_;

  std::mutex calling_;  ///< The caller's functions are never called from two threads at once.
  double share_done_ = 0;
  Notices told_;
  std::vector<std::string> warnings_;
};

void check_many_runs(const SweepOptions& options) {
  if (options.vary.empty() && options.run.runs == 0)
    throw InputError(
        "a sweep needs something to vary, as in --vary beta=1:2:11, or --runs of a stochastic "
        "method");
}

}  // namespace

SweepResult sweep(const Model& model, const SweepOptions& options, const Receiver& receive) {
  check_many_runs(options);
  return sweep_or_run(model, options, receive);
}

SweepResult sweep_or_run(const Model& model, const SweepOptions& options, const Receiver& receive) {
  SweepResult result;
  Sweep(model, options).run(receive, result);
  return result;
}

SweepResult sweep(const Model& model, const SweepOptions& options) {
  check_many_runs(options);
  Sweep work(model, options);
  SweepResult all;
  work.reserve(all);
  work.run(
      [&](const SweepResult& part) {
        for (const auto& [row, reason] : part.failures)
          all.failures[all.table.rows() + row] = reason;
        all.table.append(part.table);
        all.curves.values.insert(all.curves.values.end(), part.curves.values.begin(),
                                 part.curves.values.end());
      },
      all);
  return all;
}

void SweepResult::write_csv(std::ostream& out, bool header) const {
  std::string line;
  if (header) {
    append_header(line, table);
    out << line << ",status\n";
  }
  for (std::size_t row = 0; row < table.rows(); ++row) {
    line.clear();
    append_row(line, table, row);
    line += ',';
    const auto failure = failures.find(row);
    append_cell(line, failure == failures.end() ? "ok" : std::string_view(failure->second));
    out << (line += '\n');
  }
}

}  // namespace epistep
