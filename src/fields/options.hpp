// Every option, declared once.
#pragma once

#include <array>

#include "epistep/analyze.hpp"
#include "epistep/compare.hpp"
#include "epistep/error.hpp"
#include "epistep/fit.hpp"
#include "epistep/forecasts.hpp"
#include "epistep/likelihood.hpp"
#include "epistep/sample.hpp"
#include "epistep/scenarios.hpp"
#include "epistep/scheme.hpp"
#include "epistep/sweep.hpp"
#include "fields/field.hpp"
#include "support/text.hpp"

namespace epistep {

// In the order of each enumeration.
constexpr auto names_of(Engine) {
  return std::to_array<std::string_view>({"auto", "jit", "interpreter"});
}
constexpr auto names_of(Format) {
  return std::to_array<std::string_view>({"text", "latex", "python", "r", "matlab", "c"});
}
constexpr auto names_of(Variation::Kind) {
  return std::to_array<std::string_view>(
      {"list", "range", "uniform", "loguniform", "normal", "lognormal", "other"});
}

/// The solver's options that choose the method and its accuracy. `compare` takes lists of them.
constexpr bool chooses_method(std::string_view option) {
  return option == "method" || option == "step" || option == "tol";
}

constexpr std::size_t fewest_chains = 2;
constexpr std::size_t fewest_draws_of_chain = 8;
constexpr std::size_t shortest_warmup = 20;

#define F EPISTEP_FIELD
// clang-format off

// A scheme lists in `takes` those of these that apply to it.
EPISTEP_RECORD(Solver,
  F(method, .value = "M", .help = "The default is auto, or nsfd with --step"),
  F(step, .value = "H", .help = "Take fixed steps of this length",
    .least = 1e-300, .most = 1e300, .range = "positive"),
  F(tol, .value = "X", .help = "Relative tolerance of each adaptive step",
    .least = 1e-14, .most = 0.1, .range = "from 1e-14 to 0.1"),
  F(atol, .value = "X", .help = "Absolute tolerance of dopri5, dop853 and rodas5p",
    .least = 0, .most = 1e300, .range = "0 or more"),
  F(phi, .value = "SPEC", .help = "Denominator: h, exp:Q, expm1:Q, tanh:Q, rational:Q or auto"),
  F(damping, .value = "K", .help = "nsfd-pc: damping of the corrector (0)",
    .least = 0, .most = 1e300, .range = "0 or more"),
  F(corrections, .value = "N", .help = "nsfd-pc: passes of the corrector (1)",
    .least = 1, .most = 1e7, .range = "from 1 to 10000000"),
  F(correction_tol, .value = "X", .help = "nsfd-pc: stop once a pass changes less",
    .least = 0, .most = 1e300, .range = "0 or more"),
  F(theta, .value = "X", .help = "nsfd-theta: implicit share of linear flows (0.5)",
    .least = 0, .most = 1, .range = "from 0 to 1"),
  F(theta_hat, .value = "X", .help = "nsfd-theta: that of the other flows (0.5)",
    .least = 0, .most = 1, .range = "from 0 to 1"),
  F(order, .value = "P", .help = "mpdec: its order (4)",
    .least = 2, .most = 8, .range = "from 2 to 8"),
  F(engine, .value = "E", .help = "auto, jit or interpreter"))

EPISTEP_RECORD(DataOptions,
  F(time_column, .value = "NAME", .help = "The column of times, where it cannot be told"),
  F(where, .value = "COLUMN=VALUE", .help = "Keep only those rows of the table; repeatable"),
  F(decimal, .value = "MARK", .help = "point or comma, if the table leaves it open"),
  F(dates, .value = "ORDER", .help = "day-first, month-first or year-first, likewise"),
  F(weeks, .value = "CALENDAR", .help = "iso, or the US CDC's mmwr"),
  F(sheet, .value = "NAME", .help = "Of a workbook, in place of the first"),
  F(count_by, .value = "LIST", .help = "Count a line list's rows by day or week, and any columns"),
  F(keep, .value = "LIST", .help = "Labels of rows to keep that look like totals or notes"),
  F(wide, .help = "Leave dates across the header as the names of columns"))

EPISTEP_RECORD(RunOptions,
  F(parameters, .value = "NAME=VALUE",
    .help = "Override a parameter or an initial value; repeatable", .flag = "--set"),
  F(from, .value = "T", .help = "Start from the initial values at this time or date",
    .keyword = "from_", .is_time = true),
  F(until, .value = "T", .help = "End at this time or date", .is_time = true),
  F(every, .value = "DT", .help = "Time between rows; it never changes the steps"),
  F(columns, .value = "LIST", .help = "Expressions to print, such as I/N or incidence(FLOW)"),
  F(solver), F(phase),
  F(runs, .value = "N", .help = "Repeat a stochastic run, with a first column 'run'", .least = 1),
  F(seed, .value = "S", .help = "The same seed gives the same stochastic runs (0)"),
  F(threads, .value = "N", .help = "With --runs: use at most this many cores", .least = 1),
  F(observations, .help = "Add a drawn value for each 'observe' line, as synthetic data"))

EPISTEP_RECORD(Variation, F(name), F(kind), F(values), F(count), F(follows), F(distribution))
EPISTEP_RECORD(SweepOptions,
  F(run),
  F(vary, .value = "NAME=VALUES", .help = "What differs between runs; several make a grid"),
  F(samples, .value = "N", .help = "How many draws to take from the distributions", .least = 1),
  F(seed, .value = "S", .help = "The same seed gives the same draws (0)"),
  F(measures, .value = "MEASURE", .help = "A column for each run, such as peak(I); repeatable",
    .flag = "--measure"),
  F(by, .value = "NAME", .help = "With --quantiles: bands for each value of this varied name"),
  F(design, .value = "KIND", .help = "Place the draws at random, or by lhs or sobol"),
  F(shard), F(shards),
  F(threads, .value = "N", .help = "Use at most this many cores", .least = 1))

EPISTEP_RECORD(ScenarioOptions,
  F(sweep),
  F(scenarios, .value = "LIST", .help = "Only these scenarios", .flag = "--scenario",
    .keyword = "scenario"),
  F(baseline, .value = "NAME", .help = "Compare with this scenario, and not with the model itself"))

EPISTEP_RECORD(CompareOptions,
  F(run),
  F(methods, .value = "LIST", .help = "The methods to try"),
  F(steps, .value = "LIST", .help = "Fixed steps to try each with"),
  F(tols, .value = "LIST", .help = "Tolerances to try the adaptive ones with"))

EPISTEP_RECORD(AnalyzeOptions,
  F(parameters, .value = "NAME=VALUE",
    .help = "Override a parameter or an initial value; repeatable", .flag = "--set"),
  F(threshold, .value = "NAME", .help = "Find the value of this parameter at which R0 is 1"),
  F(infected, .value = "LIST", .help = "The infected compartments, in place of those inferred"),
  F(solver))

EPISTEP_RECORD(SchemeOptions,
  F(parameters, .value = "NAME=VALUE",
    .help = "Override a parameter or an initial value; repeatable", .flag = "--set"),
  F(solver))

EPISTEP_RECORD(Observation, F(column), F(expression))
EPISTEP_RECORD(Unknown, F(name), F(lower), F(upper))
EPISTEP_RECORD(FitOptions,
  F(run),
  F(observe, .value = "COLUMN=EXPR",
    .help = "What a column measures, such as I or incidence(FLOW); repeatable"),
  F(estimate, .value = "LIST", .help = "The unknowns, each NAME or NAME=LO:HI; repeatable"),
  F(noise, .value = "KIND",
    .help = "normal (the default), poisson, negbin or lognormal; or one for each series"),
  F(forecast), F(forecast_is_ahead),
  F(since, .value = "T", .help = "Leave out the rows before this time or date", .is_time = true),
  F(counted_over, .value = "DT", .help = "How long each row counts, if not up to the next"),
  F(dated, .value = "END", .help = "start or end: which end of its interval a row's time is"),
  F(starts, .value = "N", .help = "Search from so many starts (32)", .least = 1),
  F(seed, .value = "S", .help = "For the starts, the draws and the forecast (0)"),
  F(by, .value = "INDEX=COLUMN",
    .help = "The column with an index's labels, where it cannot be told; repeatable"),
  F(replicates, .help = "Rows at one time are repeated measurements, whatever their labels"),
  F(negatives, .value = "HOW",
    .help = "drop a negative count, merge it with the rows before, or stop"),
  F(incomplete, .value = "N|LIST",
    .help = "Leave out the last N rows, or give the share of each that is reported"),
  F(derive, .value = "NAME=EXPR",
    .help = "A further quantity with its interval, such as Rt() or peak(I); repeatable"),
  F(intervals, .help = "Skip the intervals and R0", .flag = "--no-intervals"),
  F(priors, .help = "Estimate what has a prior by its likelihood alone", .flag = "--no-priors"),
  F(fix, .value = "LIST", .help = "Hold these at their values, though they have a prior"),
  F(sum_over, .value = "DT", .help = "Forecast the totals over intervals of this length"),
  F(levels), F(keep_draws),
  F(particles, .value = "N", .help = "Of a stochastic method's filter; by default it chooses",
    .least = 2),
  F(threads, .value = "N", .help = "Use at most this many cores", .least = 1))

EPISTEP_RECORD(LikelihoodOptions,
  F(fit),
  F(runs, .value = "R", .help = "Independent filters, whose spread gives the error (10)", .least = 1))

EPISTEP_RECORD(SampleOptions,
  F(fit),
  F(draws, .value = "N", .help = "How many to keep, of all chains together (4000)",
    .least = fewest_chains * fewest_draws_of_chain),
  F(chains, .value = "N", .help = "Each core runs eight at once (16)", .least = fewest_chains),
  F(warmup, .value = "N", .help = "Transitions of each chain before its draws (200)",
    .least = shortest_warmup),
  F(prior_only, .help = "Draw from the priors, to see what they imply for the data"))

EPISTEP_RECORD(HubOptions,
  F(columns, .value = "NAME=VALUE", .help = "Such as location=US, a target or the reference_date; repeatable",
    .flag = "--hub-column"),
  F(series, .value = "LIST", .help = "Put only these series in the hub's table", .flag = "--hub-series"),
  F(samples, .value = "N", .help = "Add so many sample paths to it", .flag = "--hub-samples", .least = 1))

EPISTEP_RECORD(ScoreOptions,
  F(observed, .value = "COLUMN", .help = "The column of the data, or diff(COLUMN) of a running total"),
  F(target, .value = "NAME", .help = "Score only this target"),
  F(sum_over, .value = "DAYS", .help = "Add up the data over so many days to each target's date"))

EPISTEP_RECORD(BacktestOptions,
  F(sample), F(origins),
  F(known, .value = "LIST", .help = "Series of the model that are known in advance, such as holidays"))

// clang-format on
#undef F

/// Sets `forecast` and `forecast_is_ahead` from a time, a date, or text such as "+14".
inline void read_forecast(const Model& model, std::string_view text, FitOptions& options) {
  options.forecast_is_ahead = text.starts_with('+');
  options.forecast = options.forecast_is_ahead ? read_number(text.substr(1), "--forecast")
                                               : model.read_time(text, "--forecast");
}

/// From "hub", or numbers between commas.
inline std::vector<double> read_levels(std::string_view text) {
  if (trim(text) == "hub") return hub_levels();
  std::vector<double> levels;
  for (const std::string& item : split_list(text)) levels.push_back(read_number(item, "--levels"));
  if (levels.empty()) throw InputError("--levels takes a list such as 0.05,0.5,0.95, or hub");
  return levels;
}

}  // namespace epistep
