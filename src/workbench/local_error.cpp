#include "workbench/local_error.hpp"

#include <cmath>
#include <map>

#include "workbench/power_series.hpp"
#include "workbench/proofs.hpp"

namespace epistep {

std::optional<int> order_at(SymbolicStep& step, const std::vector<double>& state, double pace) {
  Definition& model = step.model;
  const Tape slopes(model.graph,
                    step.own ? derivatives_with_lags(model) : step.network.derivative());
  const PowerSeries h(0, 1 / pace);
  const double t = step.values[time_slot] + 0.37 / pace;
  // The past is made up. A built-in scheme gets it as a constant, and an own one as a line.
  std::map<Slot, Slot> history;
  for (const auto& [formula, first] : step.system->inputs().history) {
    history[first] = formula;
    if (formula < Network::first_arrival_slot) history[first + 1] = formula;
  }
  const auto past = [&](Slot slot, bool moves) {
    if (slot >= Network::first_arrival_slot) return PowerSeries(0.1 * pace * state.front());
    const double value =
        state[model.lag(slot).state] * (0.7 + 0.01 * (slot - Definition::first_lag_slot));
    return PowerSeries(value, moves && step.own ? 0.3 * value : 0);
  };
  const auto at_start = [&](Slot slot) {
    if (model.is_state(slot)) return PowerSeries(state[model.state_index(slot)]);
    if (slot == step.h.node().slot() || slot == Definition::step_slot) return h;
    if (Definition::is_lag(slot) || history.contains(slot))
      return past(Definition::is_lag(slot) ? slot : history[slot], false);
    return PowerSeries(slot == time_slot ? t : step.values.at(slot));
  };

  // Each of Picard's iterations makes one more term exact.
  std::vector<PowerSeries> exact(state.begin(), state.end());
  const auto along = [&](Slot slot) {
    if (model.is_state(slot)) return exact[model.state_index(slot)];
    return slot == time_slot          ? PowerSeries(t, 1 / pace)
           : Definition::is_lag(slot) ? past(slot, true)
                                      : at_start(slot);
  };
  for (int round = 0; round <= highest_order; ++round) {
    const std::vector<PowerSeries> rates = slopes.results<PowerSeries>(along);
    for (std::size_t i = 0; i < exact.size(); ++i)
      exact[i] =
          apply(Op::MultiplyAdd, rates[i].integral(), PowerSeries(1 / pace), PowerSeries(state[i]));
  }

  // From the exact solution, one step of Newton's method shows the leading term of the error.
  Vector next = step.next;
  for (std::size_t k = 0; step.own && k < step.own->unknowns.size(); ++k)
    next[step.own->unknowns[k]] = step.own->solution[k];
  next.resize(step.states);
  const PowerSeries phi =
      Tape(model.graph, step.system->phi().id).results<PowerSeries>(at_start).front();
  const std::vector<PowerSeries> taken =
      Tape(model.graph, next).results<PowerSeries>([&](Slot slot) {
        if (slot == Definition::phi_slot) return phi;
        return (slot & Definition::next_bit) != 0 && slot != Definition::step_slot
                   ? along(slot ^ Definition::next_bit)
                   : at_start(slot);
      });
  for (int power = -2; power <= highest_order; ++power) {
    for (std::size_t i = 0; i < taken.size(); ++i) {
      const double a = taken[i].coefficient(power);
      const double b = exact[i].coefficient(power);
      if (!std::isfinite(a - b)) return {};
      const double rounding = 1e-13 * (std::abs(state[i]) + std::abs(exact[i].coefficient(1)));
      if (std::abs(a - b) > 1e-9 * std::abs(b) + rounding) return std::max(power - 1, 0);
    }
  }
  return highest_order;
}

}  // namespace epistep
