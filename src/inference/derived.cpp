#include "inference/derived.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compile/outputs.hpp"
#include "dynamics/effective_reproduction.hpp"
#include "epistep/sweep.hpp"
#include "inference/forecast.hpp"
#include "model/internals.hpp"
#include "model/language/resolver.hpp"
#include "stats/quantile.hpp"

namespace epistep {
namespace {

/// The measures of one run at the point; NaN if it fails.
std::vector<double> measures_at(const FitProblem& problem, SweepOptions options,
                                const Coordinates& at) {
  if (options.measures.empty()) return {};
  // As a sweep of one point, so that all points share what is compiled.
  for (std::size_t j = 0; j < at.size(); ++j)
    options.vary.push_back({problem.unknowns.names[j],
                            Variation::Kind::List,
                            {problem.unknowns.transforms[j].value(at[j])}});
  const Table table =
      sweep(with_stages_for(problem.model, problem.expected_values(), options.measures), options)
          .table;
  std::vector<double> values;
  for (const std::vector<double>& column : std::span(table.columns).last(options.measures.size()))
    values.push_back(column.front());
  return values;
}

DerivedQuantity read_one(const FitProblem& problem, const Solver& solver, const std::string& text,
                         double until) {
  if (split_measure(text).first == text)
    throw InputError(
        fmt::format("--derive {}: write NAME=EXPRESSION, such as \"period=1 / gamma\"", text));
  DerivedQuantity quantity{split_measure(text).first, split_measure(text).second};
  Definition model = problem.model.internals().definition;
  SweepOptions options{.run = {problem.options.run.parameters, problem.options.run.from,
                               std::max(until, model.span ? model.span->second : until)},
                       .threads = 1};
  options.run.solver = solver;
  for (const std::string& name : problem.unknowns.names) options.run.parameters.erase(name);
  const Source source{"--derive", quantity.expression};
  Resolver resolver(model, source);
  resolver.on_call = [&](const Term& call) -> std::optional<Expr> {
    if (!is_measure(call)) return {};
    if (is_stochastic(problem.options) && call.token.text != "R0")
      source.fail(call.place, "under a stochastic method, this differs from run to run",
                  "derive a curve, such as \"size=R\", or measure it in a sweep over --save-draws");
    options.measures.emplace_back(source.at({call.token.place.begin, call.place.end}));
    // The place of a call in brackets takes those in.
    std::string& measure = options.measures.back();
    while (std::ranges::count(measure, ')') > std::ranges::count(measure, '(')) measure.pop_back();
    const auto slot = static_cast<Slot>(Definition::first_cell_slot + options.measures.size() - 1);
    return model.expr(model.graph.input(slot, on_parameters));
  };
  const Term term = parse_expression(source);
  const Expr formula =
      with_reproduction(model, resolver.resolve(term, {.what = "--derive", .is_output = true}));
  if (model.varies(formula.id)) {
    if (options.measures.empty()) return quantity;
    source.fail(term.place, "this mixes a measure of the whole run with what changes during it",
                "derive each by itself");
  }
  quantity.value = [&problem, options,
                    tape = Tape(model.graph, formula.id)](const Coordinates& at) {
    const Definition& own = problem.model.internals().written();
    const std::vector<double> slots = own.initial_values(given_slots(own, problem.parameters(at)));
    const std::vector<double> measures = measures_at(problem, options, at);
    return tape.result([&](Slot slot) {
      return slot < slots.size() ? slots[slot] : measures[slot - Definition::first_cell_slot];
    });
  };
  // Faults in a measure show now, and not after the search.
  for (const std::string& measure : options.measures) read_measure(model, measure);
  return quantity;
}

}  // namespace

std::vector<DerivedQuantity> read_derived(const FitProblem& problem, const Solver& solver,
                                          double until) {
  std::vector<DerivedQuantity> all;
  for (const std::string& text : problem.options.derive) {
    DerivedQuantity next = read_one(problem, solver, text, until);
    if (next.name == "time" || std::ranges::count(all, next.name, &DerivedQuantity::name) > 0 ||
        std::ranges::count(problem.unknowns.names, next.name) > 0 ||
        std::ranges::count(problem.observations.series, next.name, &Observations::Series::name) > 0)
      throw InputError(fmt::format("--derive {}: the name '{}' is taken", text, next.name));
    all.push_back(std::move(next));
  }
  return all;
}

LogR0::LogR0(const FitProblem& problem)
    : problem_(problem),
      model_(with_stages_for(problem.model, problem.expected_values())),
      infection_(find_infection(model_.internals().definition)),
      reproduction_(model_, infection_) {}

double LogR0::operator()(const Coordinates& at) const {
  return std::log(reproduction_.r0_at(problem_.parameters(at)));
}

bool LogR0::exists(const Coordinates& at) const { return std::isfinite((*this)(at)); }

std::vector<DerivedCurve> derived_curves(Likelihood& likelihood,
                                         const std::vector<DerivedQuantity>& all,
                                         const std::vector<double>& times,
                                         const Evaluation& optimum,
                                         const std::vector<ParameterPoint>& draws, bool at_medians,
                                         Remarks& remarks) {
  std::vector<DerivedCurve> curves;
  const Predicted& of_fit = likelihood.predictor.predicted;
  Predicted what{likelihood.model, {}, {}, {of_fit.times.front()}, of_fit.resolution};
  for (const DerivedQuantity& each : all) {
    if (each.value) continue;
    curves.push_back({each.name, each.expression, times});
    what.columns.push_back(each.expression);
  }
  if (curves.empty()) return curves;
  what.model = with_stages_for(likelihood.model, likelihood.expected_values(), what.columns);
  // An incidence in the first row counts as long as in the others.
  std::vector<ObservationRow> rows;
  for (const double time : times)
    rows.push_back(
        {time, time - (rows.empty() ? likelihood.observations.series.front().times.spacing : 0),
         time});
  what.add_times(rows);
  std::vector<std::size_t> kept;
  const std::vector<Prediction> predictions =
      predict_draws(likelihood, what, optimum, draws, kept, remarks);
  for (std::size_t c = 0; c < curves.size(); ++c) {
    for (const double time : times) {
      const std::size_t place = what.place(c, time);
      std::vector<double> values;
      for (const Prediction& each : std::span(predictions).subspan(1)) {
        if (!std::isnan(each.values[place])) values.push_back(each.values[place]);
      }
      const std::vector<double> at = quantiles(values, central_levels);
      curves[c].value.push_back(at_medians && !values.empty() ? at[0]
                                                              : predictions[0].values[place]);
      curves[c].lower.push_back(at[1]);
      curves[c].upper.push_back(at[2]);
    }
  }
  return curves;
}

}  // namespace epistep
