#include "workbench/symbolic_step.hpp"

#include <algorithm>

#include "graph/memo.hpp"

#include "graph/derivative.hpp"
#include "model/internals.hpp"
#include "schemes/step_map.hpp"
#include "workbench/indexed_model.hpp"

namespace epistep {
namespace {

Solver with_method(const Definition& model, Solver solver) {
  require_deterministic(solver, "a recurrence");
  if (solver.method.empty()) solver.method = model.scheme.empty() ? "nsfd" : "own";
  if (solver.tol || solver.atol || !choose_scheme(solver).method.fixed_step)
    throw InputError(
        "a recurrence is that of fixed steps; give a --method that takes them, and no tolerance");
  return solver;
}

}  // namespace

SymbolicStep::SymbolicStep(const Model& original, const SchemeOptions& options, Use use)
    : model(printable(original)),
      values(model.initial_values(given_slots(model, options.parameters))),
      solver(with_method(model, options.solver)),
      scheme(choose_scheme(solver)),
      states(original.states().size()),
      h(model.expr(model.graph.input(model.slot_count(), on_parameters))),
      network(model, h, is_positive(scheme, solver)) {
  check_initial_values(model, values);
  const double auto_rate =
      solver.phi == "auto"
          ? denominator_rate(Field(original.internals().definition, values), solver)
          : 0;
  StepInputs inputs{.t = model.input(time_slot),
                    .h = h,
                    .auto_rate = model.number(auto_rate),
                    .first_free = model.slot_count() + 1,
                    .shows_totals = false,
                    .is_dense = false,
                    .is_linearised = use == Use::Proof};
  for (Slot k = 0; k < model.lags.size(); ++k)
    inputs.history.push_back(
        {Definition::first_lag_slot + k, std::exchange(inputs.first_free, inputs.first_free + 2)});
  for (Slot f = 0; f < model.flows.size(); ++f) {
    if (model.flows[f].delay)
      inputs.history.push_back({Network::first_arrival_slot + f, inputs.first_free++});
  }
  const Vector keeps = keep_totals(model, network.populations());
  Memo<double> known(model.graph);
  for (std::size_t p = 0; p < keeps.size(); ++p) {
    const Population& population = network.populations()[p];
    const Expr total = population.total(model);
    const double is_kept = evaluate(known, keeps[p].id, steady_reader(model, values));
    const double value = evaluate(known, total.id, steady_reader(model, values));
    if (is_kept != 0 && value > 0)
      totals.push_back({population.members, value, population.has_delay});
    inputs.keeps_total.push_back(use == Use::Proof ? model.number(is_kept) : keeps[p]);
    inputs.kept_total.push_back(use == Use::Proof ? model.number(value) : total);
  }
  system = std::make_unique<System>(network, inputs, solver);
  next = scheme.step(*system).next;
  if (&scheme == &schemes::own) own.emplace(model);
  Vector& solution = own ? own->solution : next;
  if (use == Use::Proof) solution = without_guards(solution);
}

bool SymbolicStep::has_delays() const { return !system->inputs().history.empty(); }

double SymbolicStep::at_start(Expr formula) const {
  return Tape(model.graph, formula.id).result([&](Slot slot) {
    return model.present(slot) < values.size() ? values[model.present(slot)] : 0;
  });
}

}  // namespace epistep
