#include "inference/filter/filter_plan.hpp"

#include "engine/lane_program.hpp"
#include "model/internals.hpp"

namespace epistep {
namespace {

Predicted layout_of(const FitProblem& problem, const FilterPlan::Options& options) {
  Predicted layout = problem.predicted;
  for (const std::vector<ObservationRow>& rows : options.rows) layout.add_times(rows);
  std::vector<ObservationRow> instants;
  for (const double time : options.times) instants.push_back({time, time, time});
  layout.add_times(instants);
  return layout;
}

Request request_of(const FitProblem& problem, const FilterPlan::Options& options) {
  Request request{problem.options.run.solver, problem.observed.columns};
  for (const NodeId id : problem.observed.fixed)
    request.columns.push_back(column_of_formula(id, false));
  std::ranges::copy(options.outputs, std::back_inserter(request.columns));
  request.varied = problem.unknowns.slots;
  // Filters come by the hundred, but the one that reads outputs comes once.
  request.total_steps = options.outputs.empty() ? 1e8 : 1e6;
  return request;
}

/// A search tries values at which a population explodes. It gives up on a run with a thousand times
/// more events than there are people or reports.
std::size_t most_events(const FitProblem& problem, const Task& task) {
  const Definition& model = problem.observed.definition();
  const std::vector<double> values = model.initial_values(task.given);
  double size = 1e4;
  for (Slot slot = 0; slot < values.size(); ++slot)
    size += model.is_compartment(slot) ? values[slot] : 0;
  for (const Observations::Series& series : problem.observations.series) {
    for (const ObservationRow& each : series.fitted) size += std::abs(each.value);
  }
  return static_cast<std::size_t>(std::min(1e3 * size, 1e12));
}

Task task_of(const FitProblem& problem, double until, bool is_search) {
  RunOptions options = problem.options.run;
  options.until = until;
  Task task(problem.observed.definition(), options);
  if (is_search) task.most_attempts = most_events(problem, task);
  return task;
}

RowFormulas exponential_formula(Engine engine) {
  Graph graph;
  const auto input = [&](Slot slot) { return Expr{&graph, graph.input(slot, on_state)}; };
  return {Tape(graph, plain_exp(input(0) - input(1)).id), [](Slot slot) { return slot == 1; },
          engine};
}

}  // namespace

FilterPlan::FilterPlan(const FitProblem& of_problem, const Options& options)
    : problem(of_problem),
      layout(layout_of(problem, options)),
      system(problem.observed.model, request_of(problem, options),
             task_of(problem, layout.times.back(), options.has_own_values), options.has_own_values),
      moments(layout.times.size()),
      exponential(exponential_formula(problem.options.run.solver.engine)),
      first_output_(layout.columns.size() + layout.fixed.size()) {
  const Plan& plan = system.plan();
  if (plan.has_left_limits && plan.has_stops) left_limits = columns_where(true);
  columns = columns_where(false);
  std::size_t next_spread = problem.unknowns.size();
  std::size_t next_value = 0;
  for (std::size_t s = 0; s < problem.series.size(); ++s) {
    const Observations::Series& own = problem.observations.series[s];
    models.emplace_back(problem.observed, own.formula, problem.data,
                        options.rows.empty() ? own.fitted : options.rows[s], layout, false);
    add_series(s, next_spread, next_value);
  }
}

bool FilterPlan::is_shared(std::size_t column) const {
  return std::ranges::all_of(system.plan().columns[column].tape.nodes(), [&](const Node& node) {
    return node.op != Op::Input || system.is_shared(node.slot());
  });
}

FilterPlan::Columns FilterPlan::columns_where(bool are_left) const {
  const Plan& plan = system.plan();
  std::vector<std::size_t> places;
  std::vector<NodeId> formulas;
  for (std::size_t c = 0; c < plan.columns.size(); ++c) {
    if ((plan.columns[c].is_left_limit && plan.has_stops) != are_left) continue;
    places.push_back(c);
    formulas.push_back(plan.columns[c].formula);
  }
  return {places,
          RowFormulas(
              Tape(plan.model.graph, formulas), [&](Slot slot) { return system.is_shared(slot); },
              problem.options.run.solver.engine)};
}

void FilterPlan::add_series(std::size_t s, std::size_t& next_spread, std::size_t& next_value) {
  using Kind = ObservationFormula::Input::Kind;
  const ObservationModel& model = models[s];
  std::vector<Array> arrays;
  std::vector<std::size_t> fixed;
  for (const ObservationFormula::Input& input : problem.observations.series[s].formula.inputs) {
    if (input.kind == Kind::Fixed) fixed.push_back(layout.columns.size() + input.index);
    if (input.kind <= Kind::Fixed) continue;
    arrays.push_back({input.index, {}});
    if (input.kind == Kind::Incidence) arrays.back().total = totals++;
  }
  for (std::size_t k = 0; k < model.rows.size(); ++k) {
    Moment& end = moments[layout.place(0, model.rows[k].end)];
    end.ends.push_back({s, k, next_value});
    if (!std::isnan(model.rows[k].value)) {
      end.has_value = true;
      ++next_value;
    }
    for (const Array& array : arrays) {
      if (array.total)
        moments[layout.place(0, model.rows[k].begin)].restarted.push_back(*array.total);
    }
  }

  Graph graph;
  std::vector<bool> shared;
  const auto input = [&](bool is_the_same) {
    shared.push_back(is_the_same);
    return Expr{&graph, graph.input(static_cast<Slot>(shared.size() - 1), on_state)};
  };
  const Expr before = input(false);
  const Expr reported = input(true);
  Vector known;
  while (known.size() < model.known().size()) known.push_back(input(true));
  DataFormulas::Inputs<Expr, Expr> given;
  for (const Array& array : arrays)
    given.arrays.push_back(array.total ? reported * input(false) : input(is_shared(array.column)));
  for (const std::size_t column : fixed) given.scalars.push_back(input(is_shared(column)));
  const bool has_spread = problem.series[s].limits.is_free();
  given.scalars.push_back(has_spread ? input(!system.has_own_values) : before.number(1));
  const Expr density = model.log_density(known, given);
  const Expr weight = before + select(density < HUGE_VAL, density, before.number(-HUGE_VAL));
  series.push_back({arrays, fixed, has_spread ? std::optional(next_spread++) : std::nullopt,
                    RowFormulas(
                        Tape(graph, weight.id), [&](Slot slot) { return shared[slot]; },
                        problem.options.run.solver.engine)});
}

}  // namespace epistep
