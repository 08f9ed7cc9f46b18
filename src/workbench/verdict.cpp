// The verdict on a scheme. A proof is sought first, and then a counterexample.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/equilibrium_analysis.hpp"
#include "model/internals.hpp"
#include "schemes/step_map.hpp"
#include "support/text.hpp"
#include "workbench/local_error.hpp"
#include "workbench/proofs.hpp"
#include "workbench/recurrence.hpp"
#include "workbench/trial_steps.hpp"

namespace epistep {
namespace {

using Status = Condition::Status;
using Sizes = TrialSteps::State;

Property holds(std::string reason) { return {Status::Holds, std::move(reason)}; }
Property undecided(std::string reason = "no proof was found, and no counterexample") {
  return {Status::Undecided, std::move(reason)};
}

double largest_size(const Sizes& state) {
  return std::abs(std::ranges::max(state, {}, [](double size) { return std::abs(size); }));
}

class Judge {
 public:
  Judge(const Model& model, const SchemeOptions& options, SymbolicStep& step)
      : model_(model), options_(options), step_(step), trials_(model, options, step) {}

  void fill(SchemeDescription& description) {
    find_equilibria();
    description.consistent = consistent(description.order);
    description.conservative = conservative();
    description.positive = positive(description.conservative.status == Status::Holds);
    description.keeps_equilibria = keeps_equilibria();
    description.keeps_stability = description.keeps_equilibria.status == Status::Fails
                                      ? undecided("the scheme does not rest where the model does")
                                      : keeps_stability();
  }

 private:
  Property consistent(std::optional<int>& order) {
    for (unsigned number = 0; number < 3; ++number) {
      const Sizes state = trials_.generic_state(number);
      const double pace = trials_.pace(state);
      const std::optional<int> here = order_at(step_, state, pace);
      if (here) order = std::min(order.value_or(highest_order), *here);
      if (order != 0) continue;
      return {Status::Fails,
              "however short the step, its change over h does not tend to the model's derivative",
              trials_.example(state, rounded(1e-4 / pace, 1))};
    }
    // The past is taken as a line between steps.
    if (order && step_.has_delays())
      order = std::min(*order, step_.scheme.history_degree == 0 ? 2 : step_.scheme.method.order);
    if (!step_.own)
      return holds("the method is derived from the model's flows, and phi is h to first order");
    return order && proves_consistent(step_)
               ? holds("by algebra, its step is Euler's up to terms in h^2")
               : undecided();
  }

  Property positive(bool keeps_totals) {
    if (std::ranges::none_of(step_.model.states, &State::is_compartment))
      return holds("the model has no compartment");
    if (is_positive(step_.scheme, step_.solver))
      return holds(
          "each stage solves a system with an M-matrix, and a right side that is not negative");
    if (proves_positive(step_, keeps_totals))
      return holds(
          "at every step, each next size is a ratio of polynomials whose terms have one sign");
    std::string fault;
    const auto found = trials_.find(
        trials_.states(), 1e6,
        [&](const Sizes& before, const Sizes& after) {
          for (std::size_t i = 0; i < after.size(); ++i) {
            if (!step_.model.states[i].is_compartment() || after[i] >= -1e-9 * largest_size(before))
              continue;
            fault = fmt::format("one step takes {} to {}", step_.model.states[i].name,
                                short_text(after[i]));
            if (step_.own && !step_.own->is_linear)
              fault += ", and Newton's method finds no root that is positive";
            return true;
          }
          return false;
        },
        keeps_totals ? 1 : 3);
    return found ? Property{Status::Fails, fault, found} : undecided();
  }

  Property conservative() {
    if (step_.totals.empty()) return holds("the model conserves no total");
    if (step_.scheme.method.keeps_totals.always())
      return holds("what a flow takes from one compartment, it gives to another");
    if (proves_conservative(step_)) return holds("by algebra, the next total is the same");
    std::string fault;
    const auto found = trials_.find(trials_.states(), 1e3, [&](const Sizes&, const Sizes& after) {
      for (const auto& [members, value, has_transit] : step_.totals) {
        double total = 0;
        for (const std::size_t i : members) total += after[i];
        if (has_transit || std::abs(total - value) <= 1e-7 * std::max(value, largest_size(after)))
          continue;
        fault = fmt::format("one step takes a total from {:.9g} to {:.9g}", value, total);
        return true;
      }
      return false;
    });
    return found ? Property{Status::Fails, fault, found} : undecided();
  }

  void find_equilibria() {
    constexpr std::size_t largest = 60;
    const Definition& definition = model_.internals().definition;
    if (definition.states.size() > largest || definition.has_varying_delay()) return;
    const Infection infection = find_infection(definition);
    found_.emplace(model_, options_.parameters, infection, Reproduction(model_, infection));
  }

  /// With what only accumulates at its initial value.
  Sizes runnable(const Field& field, Sizes x) const {
    for (const std::size_t i : listed(field.accumulates)) x[i] = field.initial()[i];
    return x;
  }

  bool changes_with_time() const {
    return std::ranges::any_of(step_.model.flows, [&](const Flow& flow) {
      return step_.model.graph.depends(flow.rate, on_time) ||
             step_.model.graph.depends(flow.survival, on_time);
    });
  }

  Property keeps_equilibria() {
    if (changes_with_time()) return undecided("the rates change with time");
    const bool has_transit = std::ranges::any_of(step_.totals, &SymbolicStep::Total::has_transit);
    if (has_transit && step_.system->phi_kind() != Denominator::Kind::Step)
      return undecided(
          "phi changes how many are in transit, and so what the total leaves to the compartments");
    const bool may_rest_empty = std::ranges::any_of(step_.network.routes(), &Route::drains);
    if (!step_.own && (!may_rest_empty || is_positive(step_.scheme, step_.solver)))
      return holds(
          "where the flows balance, the present state solves the equations of every stage");
    if (!may_rest_empty && proves_equilibria_kept(step_))
      return holds("by algebra, a state at which the derivatives are 0 solves its equations");
    if (!found_ || (step_.has_delays() && !step_.model.constant_history)) return undecided();
    std::vector<Sizes> starts;
    for (const Point& x : found_->points) starts.push_back(runnable(found_->field, x));
    const Members accumulates = found_->field.accumulates;
    std::string fault;
    const auto moved = trials_.find(starts, 1, [&](const Sizes& before, const Sizes& after) {
      for (std::size_t i = 0; i < after.size(); ++i) {
        if (accumulates[i] || std::abs(after[i] - before[i]) <= 1e-8 * largest_size(before))
          continue;
        fault = fmt::format("one step from an equilibrium takes {} from {:.9g} to {:.9g}",
                            step_.model.states[i].name, before[i], after[i]);
        return true;
      }
      return false;
    });
    return moved ? Property{Status::Fails, fault, moved} : undecided();
  }

  /// A little off the equilibrium, with the same total.
  Sizes beside(const Field& field, const Point& x) const {
    Sizes state = runnable(field, x);
    const auto largest = static_cast<std::size_t>(std::ranges::max_element(state) - state.begin());
    const double size = state[largest];
    for (std::size_t i = 0; i < step_.states; ++i) {
      if (i == largest) continue;
      const double nudged = rounded(state[i] + 1e-3 * (x[i] != 0 ? x[i] : 1e-3 * size), 4);
      state[largest] -= nudged - std::exchange(state[i], nudged);
    }
    state[largest] = rounded(state[largest], 15);
    if (step_.states == 1) state[0] += 1e-3 * (size != 0 ? size : 1);
    return state;
  }

  Property keeps_stability() {
    if (changes_with_time()) return undecided("the rates change with time");
    if (!found_ || found_->points.empty() || !StepMap::exists(found_->field, step_.solver))
      return undecided("no equilibrium was found at which the step could be linearised");
    const StepMap map(found_->field, step_.solver);
    std::optional<Property> first;
    bool is_complete = true;
    for (std::size_t e = 0; e < found_->points.size(); ++e) {
      const Point& x = found_->points[e];
      const std::optional<Spectrum>& spectrum = found_->spectra[e];
      std::optional<double> h = step_.solver.step;
      if (spectrum && !h) h = rounded(1.02 * map.largest_step(x, *spectrum).value_or(HUGE_VAL), 3);
      const std::optional<bool> agrees =
          spectrum && std::isfinite(h.value()) ? map.agrees(x, *spectrum, h.value()) : std::nullopt;
      is_complete &= agrees.has_value();
      if (agrees != false || (first && first->counterexample.value().step < h.value())) continue;
      const Equilibrium& equilibrium = found_->equilibria[e];
      first = {Status::Fails,
               fmt::format("at {} {}equilibrium, the step has a spectral radius of {:.7g}",
                           spectrum.value().grows() ? "an unstable" : "a stable",
                           equilibrium.kind == Equilibrium::Kind::Other
                               ? ""
                               : fmt::format("{} ", equilibrium.kind_name()),
                           map.spectral_radius(x, spectrum.value(), h.value()).value()),
               trials_.example(beside(found_->field, x), h.value())};
    }
    if (first) return *first;
    if (step_.solver.step && is_complete)
      return holds("at this step, by the spectral radius at each equilibrium that was found");
    if (step_.solver.step) return undecided("a spectral radius is 1, or could not be computed");
    return undecided("no step was found at which it is lost; give --step to decide it for one");
  }

  const Model& model_;
  const SchemeOptions& options_;
  SymbolicStep& step_;
  TrialSteps trials_;
  std::optional<EquilibriumAnalysis> found_;
};

}  // namespace

SchemeDescription describe_scheme(const Model& model, const SchemeOptions& options) {
  SymbolicStep step(model, options, SymbolicStep::Use::Proof);
  SchemeDescription description = write_recurrence(step);
  Judge(model, options, step).fill(description);
  return description;
}

}  // namespace epistep
