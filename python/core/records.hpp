// The fields of each struct of the library. In Python such a record is a dict, which pickles.
#pragma once

#include <array>
#include <string_view>

#include "epistep/epistep.hpp"

namespace epistep::python {

// In the order of each enumeration.
constexpr auto names_of(Engine) {
  return std::to_array<std::string_view>({"auto", "jit", "interpreter"});
}
constexpr auto names_of(Guarantee::Kind) {
  return std::to_array<std::string_view>({"never", "conditional", "always"});
}
constexpr auto names_of(Variation::Kind) {
  return std::to_array<std::string_view>(
      {"list", "range", "uniform", "loguniform", "normal", "lognormal"});
}
constexpr auto names_of(Data::Column::Kind) {
  return std::to_array<std::string_view>({"number", "date", "text"});
}
constexpr auto names_of(Equilibrium::Kind) {
  return std::to_array<std::string_view>({"disease-free", "endemic", "other"});
}
constexpr auto names_of(Condition::Status) {
  return std::to_array<std::string_view>({"holds", "fails", "undecided"});
}
constexpr auto names_of(Series::Style) {
  return std::to_array<std::string_view>({"line", "dashed", "points", "line and points", "band"});
}

template <class Value>
struct Field {
  const char* name;
  Value& value;
};
template <class Value>
Field(const char*, Value&) -> Field<Value>;

// `with_fields(record, use)` calls `use` with all of its fields.
#define RECORD(Type, ...) \
  void with_fields(Type& record, auto use) { use(__VA_ARGS__); }
#define F(name) (Field{#name, record.name})

RECORD(Calendar, F(start), F(days_per_unit))
RECORD(Table, F(names), F(columns), F(calendar))

RECORD(DataOptions, F(time_column), F(where), F(decimal), F(dates), F(weeks), F(sheet))
RECORD(Data::Column, F(name), F(kind), F(text), F(values), F(holds_weeks))
RECORD(Data, F(name), F(columns), F(lines), F(time_column), F(notes))

RECORD(ModelCheck::Equation, F(name), F(expression))
RECORD(ModelCheck::Total, F(compartments), F(value), F(closed), F(in_transit))
RECORD(ModelCheck, F(equations), F(definitions), F(events), F(conserved), F(warnings))

RECORD(Guarantee, F(kind), F(condition))
RECORD(Method, F(name), F(summary), F(order), F(positive), F(keeps_totals), F(fixed_step),
       F(adaptive))
RECORD(Solver, F(method), F(step), F(tol), F(atol), F(phi), F(damping), F(corrections),
       F(correction_tol), F(theta), F(theta_hat), F(engine))

RECORD(RunOptions, F(parameters), F(from), F(until), F(every), F(columns), F(solver))
RECORD(RunResult, F(table), F(warnings), F(steps), F(rejected_steps))

RECORD(Variation, F(name), F(kind), F(values), F(count), F(follows))
RECORD(SweepOptions, F(run), F(vary), F(samples), F(seed), F(measures), F(shard), F(shards),
       F(threads))
RECORD(Curves, F(names), F(time), F(values))
RECORD(SweepResult, F(table), F(failures), F(curves), F(warnings))

RECORD(AnalyzeOptions, F(parameters), F(threshold), F(solver))
RECORD(Equilibrium, F(kind), F(state), F(stable), F(neutral), F(eigenvalues), F(period),
       F(spectral_radius), F(largest_step), F(spectral_radii))
RECORD(Condition, F(name), F(status), F(reason))
RECORD(GlobalStability, F(theorem), F(region), F(conditions))
RECORD(Analysis, F(infected), F(infected_are_inferred), F(new_infections), F(r0), F(r0_formula),
       F(forcing_period), F(r0_of_average), F(r_initial), F(elasticities), F(growth_rate),
       F(doubling_time), F(herd_immunity), F(threshold), F(equilibria), F(global_stability),
       F(method), F(step), F(phi), F(steps), F(scheme_global_stability), F(notes))
RECORD(Branches::Point, F(value), F(r0), F(equilibria))
RECORD(Branches, F(parameter), F(states), F(infected), F(points))

RECORD(Series, F(name), F(x), F(y), F(style), F(upper), F(colour))
RECORD(Axis, F(label), F(log), F(low), F(high), F(calendar))
RECORD(Panel, F(title), F(x), F(y), F(series))
RECORD(Figure, F(panels))

RECORD(CompareOptions, F(run), F(methods), F(steps), F(tols))
RECORD(Trial, F(method), F(step), F(tol), F(error), F(order), F(smallest), F(drift), F(peak_times),
       F(peak_shift), F(settles), F(seconds), F(steps), F(failure), F(curve))
RECORD(Comparison, F(focus), F(reference_tol), F(peak_times), F(curve), F(trials))

RECORD(Observation, F(column), F(expression))
RECORD(Unknown, F(name), F(lower), F(upper))
RECORD(FitOptions, F(run), F(observe), F(estimate), F(noise), F(since), F(counted_over), F(dated),
       F(forecast), F(forecast_is_ahead), F(starts), F(intervals), F(seed), F(threads))
RECORD(LocalOptimum, F(start), F(log_likelihood), F(coordinates))
RECORD(Estimate, F(name), F(value), F(lower), F(upper))
RECORD(FittedSeries, F(column), F(expression), F(noise), F(spread), F(count), F(rss), F(is_counted))
RECORD(FitResult, F(converged), F(log_likelihood), F(rss), F(aic), F(estimates), F(r0), F(series),
       F(table), F(data_rows), F(levels), F(parameters), F(starts), F(starts_at_best), F(runs),
       F(differenced), F(warnings), F(notes))

#undef F
#undef RECORD

}  // namespace epistep::python
