#include "integrate/stochastic/mean_field.hpp"

#include <cmath>

namespace epistep {
namespace {

/// Fewer may die out by chance.
constexpr double large_count = 1e4;
constexpr std::size_t most_mean_field_operations = 3'000'000;

std::vector<double> results_at(const Tape& tape, const RunState& run, double time,
                               const std::vector<double>& state) {
  const Definition& model = run.plan.model;
  return tape.results([&](Slot slot) {
    return model.is_state(model.present(slot)) ? state[model.state_index(model.present(slot))]
                                               : run.read(slot, time, nullptr);
  });
}

/// Delays count as 0, and variables keep their values.
struct MeanField {
  MeanField(const StochasticIntegrator& integrator, const RunState& run, double time,
            const std::vector<double>& state)
      : gains(state.size()), losses(state.size()) {
    const std::vector<double> rates = results_at(integrator.rates, run, time, state);
    for (std::size_t r = 0; r < rates.size(); ++r) {
      const Reaction& reaction = integrator.process.reactions[r];
      total += rates[r] >= 0 ? rates[r] : std::nan("");
      for (const auto& [i, count] : reaction.changes)
        (count > 0 ? gains : losses)[i] += std::abs(count) * rates[r];
      for (const std::size_t i : reaction.arrives_in) gains[i] += rates[r];
    }
    for (std::size_t i = 0; i < state.size(); ++i) {
      if (gains[i] + losses[i] == 0 || !run.plan.model.states[i].is_compartment()) continue;
      has_large_counts &= state[i] >= large_count;
      time_scale = std::min(time_scale, std::max(state[i], 1.0) / gains[i]);
      if (state[i] > 0) time_scale = std::min(time_scale, state[i] / losses[i]);
    }
  }

  std::vector<double> advanced(std::vector<double> state, double h) const {
    for (std::size_t i = 0; i < state.size(); ++i) state[i] += h * (gains[i] - losses[i]);
    return state;
  }

  std::vector<double> gains;
  std::vector<double> losses;
  double total = 0;
  double time_scale = HUGE_VAL;
  bool has_large_counts = true;
};

Tape conditions_of_triggers(const Definition& model) {
  std::vector<NodeId> conditions;
  for (const Event& event : model.events) {
    if (event.triggered) conditions.push_back(event.moment);
  }
  return {model.graph, conditions};
}

}  // namespace

std::optional<Outlook> look_ahead(const StochasticIntegrator& integrator, const RunState& run,
                                  double until, double most_events, bool must_be_certain) {
  const Definition& model = run.plan.model;
  std::vector<double> state(model.states.size());
  for (std::size_t i = 0; i < state.size(); ++i) state[i] = run.state[i];
  const Tape triggers = conditions_of_triggers(model);
  const std::vector<double> conditions = results_at(triggers, run, run.t, state);
  const double longest = integrator.rates_use_time ? run.task.span() / 1000 : HUGE_VAL;
  const std::size_t cost =
      2 * (integrator.rates.nodes().size() + state.size()) + triggers.nodes().size();
  Outlook outlook{.time = run.t,
                  .is_certain = !integrator.process.has_delayed_flow && model.lags.empty() &&
                                integrator.process.variables.empty()};
  double& t = outlook.time;
  double h = HUGE_VAL;
  const std::size_t most_trials = std::max<std::size_t>(most_mean_field_operations / cost, 300);
  // The explicit midpoint rule, in steps that change no count by more than a fifth.
  for (std::size_t trials = 0; trials < most_trials;) {
    const MeanField first(integrator, run, t, state);
    outlook.is_certain &= first.has_large_counts;
    if (!std::isfinite(first.total) || (must_be_certain && !outlook.is_certain)) return {};
    const bool is_at_rest = !integrator.rates_use_time && first.total * (until - t) < 1;
    h = is_at_rest ? until - t : std::min({4 * h, first.time_scale / 5, longest, until - t});
    // Nor may the total change much. Where it jumps, a short step of Euler's method passes that.
    MeanField middle = first;
    for (int halvings = 0; halvings < 8 && !is_at_rest; ++halvings, h /= 2) {
      ++trials;
      MeanField trial(integrator, run, t + h / 2, first.advanced(state, h / 2));
      if (!(std::abs(trial.total - first.total) <= first.total / 4)) continue;
      middle = std::move(trial);
      break;
    }
    state = middle.advanced(std::move(state), h);
    // A count that falls below a half has died out.
    for (std::size_t i = 0; i < state.size(); ++i) {
      if (middle.gains[i] < middle.losses[i] && state[i] < 0.5) state[i] = 0;
    }
    t = h == until - t ? until : t + h;
    // The events of the step in which a trigger acts may never come.
    if (results_at(triggers, run, t, state) != conditions) return outlook;
    outlook.events += h * middle.total;
    if (t == until || outlook.events > most_events) return outlook;
  }
  return {};
}

}  // namespace epistep
