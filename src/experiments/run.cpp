#include "epistep/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/interpreter/instruction_set.hpp"
#include "experiments/bands.hpp"
#include "experiments/synthetic_data.hpp"
#include "integrate/batch_runner.hpp"
#include "model/internals.hpp"

namespace epistep {
namespace {

using RowReceiver = std::function<void(const Table& rows)>;

/// A window of rows that moves along the run, so that memory does not grow with its length. Without
/// a receiver, the rows are kept.
class RowStream {
 public:
  RowStream(const Task& task, const RunOptions& options, const std::vector<std::string>& names,
            std::optional<Calendar> calendar, const RowReceiver& receive)
      : receive_(receive) {
    // A stochastic run does not stop after each step, so those are rows like any other.
    const std::optional<double> every =
        options.every || !choose_scheme(options.solver).is_stochastic ? options.every : task.step;
    if (every || !task.step) grid_.emplace(task, every);
    const double expected = grid_ ? static_cast<double>(grid_->size()) : task.expected_steps() + 2;
    // Thousands of columns that grow side by side would be copied again and again.
    const double most = receive_ ? 31 + 8192.0 / static_cast<double>(names.size()) : 1e4;
    capacity_ = static_cast<std::size_t>(std::min(expected + 1, most));
    table_.calendar = calendar;
    table_.names.reserve(1 + names.size());
    table_.names.emplace_back("time");
    table_.names.insert(table_.names.end(), names.begin(), names.end());
    table_.columns.resize(table_.names.size());
    places_.resize(table_.names.size());
  }

  Table kept() && { return receive_ ? Table() : std::move(table_); }

  RowWindow window() {
    RowWindow window{.each_step = !grid_, .drain = [this](RowWindow& full, bool is_last) {
                       hand_over(std::exchange(full.filled, 0));
                       full.size = 0;
                       if (!is_last) open(full);
                     }};
    open(window);
    return window;
  }

 private:
  /// The rows are written where they will stay.
  void open(RowWindow& window) {
    const std::size_t first = receive_ ? 0 : passed_;
    // With room to spare after the last row, no further window is opened.
    window.size = grid_ ? std::min(capacity_, grid_->size() + 1 - passed_) : capacity_;
    for (std::size_t c = 0; c < places_.size(); ++c) {
      table_.columns[c].resize(first + window.size + widest_vector);
      places_[c] = &table_.columns[c][first];
    }
    window.times = places_.front();
    window.columns = places_.data() + 1;
    std::fill_n(window.times, window.size + widest_vector, never_again);
    for (std::size_t k = 0; grid_ && k < window.size && passed_ + k < grid_->size(); ++k)
      window.times[k] = (*grid_)[passed_ + k];
  }

  void hand_over(std::size_t count) {
    passed_ += count;
    for (std::vector<double>& column : table_.columns) column.resize(receive_ ? count : passed_);
    const FlushSubnormals as_the_caller_expects(false);
    if (count > 0 && receive_) receive_(table_);
  }

  const RowReceiver& receive_;
  std::optional<RowTimes> grid_;  ///< If none, each step has a row.
  std::size_t capacity_;
  std::size_t passed_ = 0;
  Table table_;
  std::vector<double*> places_;  ///< Of the window, in each of the table's columns.
};

/// A method's guarantees are for compartments.
void note_variables(const Plan& plan, const Task& task, std::vector<std::string>& notes) {
  if (!task.step || plan.scheme.is_stochastic ||
      plan.scheme.method.positive.kind == Guarantee::Kind::Never)
    return;
  const Definition& model = plan.model;
  for (const Flow& flow : model.flows) {
    if (!model.is_signed(flow)) continue;
    const State& variable = model.states[flow.to];
    if (!std::ranges::binary_search(model.graph.inputs(flow.rate), model.state_slot(flow.to)))
      continue;
    notes.push_back(fmt::format(
        "'{}' steps a variable such as {} like a standard method, so it may turn negative or be "
        "unstable; if it is a population, declare it with 'compartment' and keep its equation",
        plan.scheme.method.name, variable.name));
    return;
  }
}

/// Several stochastic runs, as a sweep that varies nothing.
RunResult repeat(const Model& model, const RunOptions& options, const RowReceiver& receive) {
  if (!options.phase.empty()) throw InputError("--phase is the figure of one run; drop --runs");
  SweepOptions many{.run = options, .seed = options.seed, .threads = options.threads};
  if (options.columns.empty()) many.run.columns = model.states();
  if (!options.every) many.run.every = options.solver.step;
  SweepResult all = sweep(model, many, [&](const SweepResult& part) {
    for (std::size_t row = 0; row < part.table.rows(); ++row) {
      if (const auto failure = part.failures.find(row); failure != part.failures.end())
        throw ComputationError(
            fmt::format("run {:.0f}: {}", part.table.columns[0][row], failure->second));
      receive(path_of(model, part, row));
    }
  });
  return {.warnings = std::move(all.warnings), .notes = std::move(all.notes)};
}

}  // namespace

RunResult run(const Model& model, const RunOptions& options,
              const std::function<void(const Table& rows)>& receive) {
  const Model whole = with_knots(model, options);
  if (options.observations) return run_with_observations(whole, options, receive);
  if (options.runs > 0) return repeat(whole, options, receive);
  const Model solved = with_stages_for(
      choose_scheme(options.solver).is_stochastic ? with_reactions(whole) : whole,
      {given_slots(whole.internals().definition, options.parameters), {}}, options.columns);
  const Definition& definition = solved.internals().definition;
  if (!options.phase.empty() && options.phase.size() != 2)
    throw InputError("--phase takes two expressions, as in S,I");
  const Task task(definition, options);
  Request request{options.solver, options.columns.empty() ? whole.states() : options.columns};
  request.total_steps = task.expected_steps();
  request.has_inner_rows = !options.every || *options.every < task.span();
  std::optional<RowStream> stream;
  const BatchRunner runner(solved, request, task, [&](Ensemble& ensemble) {
    ensemble.progress = options.progress;
    ensemble.stream_rows(stream->window());
  });
  stream.emplace(task, options, request.columns, whole.calendar(), receive);

  RunResult result{.notes = task.notes};
  const auto warn = [&](const std::string& text) {
    result.warnings.push_back(text);
    if (options.on_warning) options.on_warning(text);
  };
  note_variables(runner.integrator().plan, task, result.notes);
  if (!definition.scheme.empty() && task.step && options.solver.method.empty())
    result.notes.emplace_back(
        "this run takes 'nsfd'; for the model's 'scheme:' lines, give --method own");
  std::ranges::for_each(task.warnings, warn);
  std::ranges::for_each(runner.integrator().backend.warnings, warn);
  const auto take_results = [&](const BatchRunner::Batch& batch) {
    const LaneRun& only = batch.ensemble.run(0);
    for (const auto& [notice, text] : only.notices)
      notice == Notice::Rounded ? result.notes.push_back(text) : warn(text);
    if (only.failure && only.failure->of_input) {
      check_initial_values(definition, definition.initial_values(task.given));
      throw InputError(only.failure->what());
    }
    if (only.failure) throw ComputationError(only.failure->what());
    result.steps = only.steps;
    result.rejected_steps = only.rejected_steps;
  };
  runner.solve(0, 1, {.take_results = take_results});
  result.table = std::move(*stream).kept();
  return result;
}

RunResult run(const Model& model, const RunOptions& options) {
  if (!options.observations && options.runs == 0) return run(model, options, nullptr);
  Table table;
  RunResult result = run(model, options, [&](const Table& rows) { table.append(rows); });
  result.table = std::move(table);
  return result;
}

}  // namespace epistep
