// Every field of a result, declared once. Those that are not hidden are the keys of `--json`, and
// the attributes in Python.
#pragma once

#include <array>

#include "epistep/epistep.hpp"
#include "fields/field.hpp"

namespace epistep {

// In the order of each enumeration.
constexpr auto names_of(Guarantee::Kind) {
  return std::to_array<std::string_view>({"never", "conditional", "always"});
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
constexpr auto names_of(Bifurcation::Kind) {
  return std::to_array<std::string_view>({"transcritical", "fold", "hopf"});
}
constexpr auto names_of(Series::Style) {
  return std::to_array<std::string_view>(
      {"line", "dashed", "points", "line and points", "band", "faint", "bars", "cells"});
}

#define F EPISTEP_FIELD
#define HIDDEN(name) EPISTEP_FIELD(name, .is_hidden = true)
#define MESSAGES(name) EPISTEP_FIELD(name, .is_message = true)
// clang-format off

EPISTEP_RECORD(Calendar, F(start), F(days_per_unit))
EPISTEP_RECORD(Table, F(names), F(columns), F(calendar))
EPISTEP_RECORD(Data::Column, F(name), F(kind), F(text), F(values), F(holds_weeks), F(holds_months))
EPISTEP_RECORD(Data, F(name), F(columns), F(lines), F(time_column), MESSAGES(notes))

EPISTEP_RECORD(Series, F(name), F(x), F(y), F(style), F(upper), F(colour))
EPISTEP_RECORD(Axis, F(label), F(log), F(low), F(high), F(calendar), F(categories))
EPISTEP_RECORD(Panel, F(title), F(x), F(y), F(series))
EPISTEP_RECORD(Figure, F(panels), F(columns))

EPISTEP_RECORD(Guarantee, F(kind), F(condition))
EPISTEP_RECORD(Method,
  F(name), F(summary), F(order), F(positive), F(keeps_totals), F(fixed_step), F(adaptive))

EPISTEP_RECORD(ModelCheck::Equation, HIDDEN(name), F(expression))
EPISTEP_RECORD(ModelCheck::Total, F(compartments), F(value), F(closed), F(in_transit))
EPISTEP_RECORD(ModelCheck,
  F(equations, .by_name = true), F(definitions, .by_name = true), F(events), F(conserved),
  MESSAGES(warnings), F(inferred_flows), F(observations), F(delays), F(priors), F(scenarios))

EPISTEP_RECORD(RunResult,
   F(table), MESSAGES(warnings), F(steps), F(rejected_steps), MESSAGES(notes), F(paths))
EPISTEP_RECORD(Share, F(measure), F(point, .by_name = true), F(runs), F(share), F(lower), F(upper))
EPISTEP_RECORD(Curves, F(names), F(time), F(values))
EPISTEP_RECORD(SweepResult, F(table), MESSAGES(failures), F(curves), MESSAGES(warnings), MESSAGES(notes))

EPISTEP_RECORD(Summary, F(mean), F(median), F(lower), F(upper))
EPISTEP_RECORD(ScenarioMeasure,
  HIDDEN(name), F(mean), F(median), F(lower), F(upper), F(difference), F(share_lower))
EPISTEP_RECORD(Scenario, HIDDEN(name), F(measures, .by_name = true), HIDDEN(runs), HIDDEN(bands))
EPISTEP_RECORD(ScenarioResult,
  F(scenarios, .by_name = true), F(runs), MESSAGES(warnings), MESSAGES(notes), HIDDEN(table))
EPISTEP_RECORD(SensitivityIndices,
  HIDDEN(name), F(first), F(first_lower), F(first_upper), F(total), F(total_lower), F(total_upper),
  F(prcc), F(prcc_lower), F(prcc_upper))
EPISTEP_RECORD(MeasureSensitivity, HIDDEN(name), F(parameters, .by_name = true))
EPISTEP_RECORD(SensitivityResult,
  F(measures, .by_name = true), F(samples), F(runs), MESSAGES(warnings), MESSAGES(notes),
  HIDDEN(table))

EPISTEP_RECORD(Trial,
  F(method), F(step), F(tol), F(error), F(order), F(smallest), F(drift), F(peak_shift),
  F(peak_times), F(settles), F(seconds), F(steps),
  EPISTEP_COMPUTED(status, std::string(record.failure.empty() ? "ok" : record.failure),
    .is_message = true),
  F(failure, .is_hidden = true, .is_message = true), HIDDEN(curve))
EPISTEP_RECORD(Comparison, F(focus), F(reference_tol), F(peak_times), F(trials), HIDDEN(curve))

EPISTEP_RECORD(Equilibrium,
  F(kind), F(state), F(stable), F(neutral), F(eigenvalues), F(period), F(spectral_radius),
  F(largest_step), F(spectral_radii), F(invasion_numbers, .by_name = true))
EPISTEP_RECORD(Condition, HIDDEN(name), F(status), F(reason))
EPISTEP_RECORD(GlobalStability,
  EPISTEP_COMPUTED(proved, record.is_proved()), F(theorem), F(region),
  F(conditions, .by_name = true))
EPISTEP_RECORD(Analysis,
  F(infected), F(infected_are_inferred), F(new_infections), F(r0),
  F(r0_formula, .empty_is_none = true), F(forcing_period), F(r0_of_average), F(r_initial),
  F(elasticities, .by_name = true), F(growth_rate), F(doubling_time), F(herd_immunity),
  F(herd_immunity_of, .by_name = true), F(extinction, .by_name = true),
  F(threshold), F(equilibria), F(global_stability),
  F(method, .key = "scheme/method", .empty_is_none = true), F(step, .key = "scheme/step"),
  F(phi, .key = "scheme/phi"), F(steps, .key = "scheme/steps"),
  F(scheme_global_stability, .key = "scheme/global_stability"), MESSAGES(notes))
EPISTEP_RECORD(Branches::Point,
  F(value), F(r0), F(equilibria), EPISTEP_COMPUTED(regime, record.regime()))
EPISTEP_RECORD(Branches::Curve, F(stable), F(values), F(sizes))
EPISTEP_RECORD(Bifurcation, F(kind), F(value), F(state), F(period))
EPISTEP_RECORD(Branches,
  F(parameter), F(points), F(bifurcations), MESSAGES(warnings), HIDDEN(states), HIDDEN(infected), HIDDEN(curves))
EPISTEP_RECORD(StabilityMap, F(parameter), F(values), F(lines), MESSAGES(warnings))

EPISTEP_RECORD(Counterexample, F(state, .by_name = true), F(step), F(flags))
EPISTEP_RECORD(Property, F(status), F(reason, .is_message = true), F(counterexample))
EPISTEP_RECORD(EquationBlock, F(title), F(equations, .by_name = true))
EPISTEP_RECORD(SchemeDescription,
  F(method), F(order), F(consistent), F(positive), F(conservative), F(keeps_equilibria),
  F(keeps_stability), F(recurrence), MESSAGES(notes))

EPISTEP_RECORD(LocalOptimum, F(start), F(log_likelihood), F(coordinates))
EPISTEP_RECORD(Estimate, HIDDEN(name), F(value), F(lower), F(upper))
EPISTEP_RECORD(SeriesPaths,
  F(column), F(labels), F(is_incidence), F(spacing), F(ends), F(lengths), F(observed), F(drawn))
EPISTEP_RECORD(FittedSeries,
  HIDDEN(column), F(expression), F(count), F(rss), F(noise), F(spread), HIDDEN(is_counted),
  HIDDEN(is_declared), HIDDEN(is_difference), HIDDEN(residuals), HIDDEN(arguments), HIDDEN(paths))
EPISTEP_RECORD(DerivedCurve, HIDDEN(name), F(expression), F(time), F(value), F(lower), F(upper))
EPISTEP_RECORD(ProfileCurve, HIDDEN(name), F(value), F(log_likelihood), F(smoothed), F(cutoff))
EPISTEP_RECORD(FilterSummary,
  F(particles), F(log_likelihoods), F(standard_error), F(time), F(conditional_log_likelihood),
  F(effective_particles), F(states, .by_name = true), F(search_particles), F(iterations), F(cooling),
  F(perturbations, .by_name = true), F(profiles, .by_name = true), F(chain_particles), F(acceptance))
EPISTEP_RECORD(FitResult,
  F(converged), F(log_likelihood), F(rss), F(aic), MESSAGES(warnings),
  F(estimates, .by_name = true), F(r0), F(series, .by_name = true), F(starts), F(starts_at_best),
  MESSAGES(notes), HIDDEN(table), HIDDEN(data_rows), HIDDEN(levels), HIDDEN(parameters),
  HIDDEN(runs), HIDDEN(differenced), F(derived, .by_name = true), HIDDEN(curves),
  F(is_bayesian), HIDDEN(knots), HIDDEN(draws), HIDDEN(filter))

EPISTEP_RECORD(LikelihoodResult,
  F(log_likelihood), F(standard_error), MESSAGES(warnings), MESSAGES(notes), HIDDEN(fit))
EPISTEP_RECORD(FilterRun,
  F(run), F(particles), F(log_likelihood), F(conditional), F(effective_particles), F(failure),
  F(run_failure))

EPISTEP_RECORD(Marginal,
  HIDDEN(name), F(mean), F(sd), F(median), F(lower), F(upper), F(ess_bulk), F(ess_tail), F(rhat))
EPISTEP_RECORD(SampleResult,
  F(converged), F(divergences), MESSAGES(warnings), F(estimates, .by_name = true),
  F(derived, .by_name = true), MESSAGES(notes), F(chains), F(thinning), F(gradients), F(step),
  F(step_error), HIDDEN(draws), HIDDEN(derived_draws), HIDDEN(prior_draws), HIDDEN(log_densities),
  HIDDEN(diverging), HIDDEN(fit))
EPISTEP_RECORD(ChainGroup,
  F(group), F(modes), F(values), F(log_densities), F(divergences), F(unlimited), F(thinning),
  F(gradients), F(step), F(step_error), F(why_not_adjoint), F(particles), F(acceptance))
EPISTEP_RECORD(PointwiseLikelihood, F(name), F(time), F(observed), F(log_likelihood))

#define OF_SCORE HIDDEN(name), F(count), F(wis), F(dispersion), F(underprediction), \
  F(overprediction), F(coverage, .by_name = true), F(relative_wis)
#define OF_TARGET OF_SCORE, F(horizons, .by_name = true)
#define OF_SCORES OF_TARGET, F(targets, .by_name = true), MESSAGES(warnings), MESSAGES(notes), \
  HIDDEN(forecasts), HIDDEN(observed), HIDDEN(calendar), HIDDEN(table)
EPISTEP_RECORD(Forecast,
  F(target), F(labels), F(origin), F(horizon), F(time), F(levels), F(quantiles), F(samples),
  F(baseline), F(observed))
EPISTEP_RECORD(ObservedTarget, F(target), F(labels), F(time), F(value))
EPISTEP_RECORD(Score, OF_SCORE)
EPISTEP_RECORD(TargetScore, OF_TARGET)
EPISTEP_RECORD(ScoreResult, OF_SCORES)
EPISTEP_RECORD(Refit, F(origin), F(converged), MESSAGES(warnings), F(failure, .empty_is_none = true),
  HIDDEN(forecasts))
EPISTEP_RECORD(BacktestResult, OF_SCORES, F(origins))

// clang-format on
#undef OF_SCORES
#undef OF_TARGET
#undef OF_SCORE
#undef MESSAGES
#undef HIDDEN
#undef F

}  // namespace epistep
