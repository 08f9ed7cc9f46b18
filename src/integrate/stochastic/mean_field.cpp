#include "integrate/stochastic/mean_field.hpp"

#include <cmath>

namespace epistep {
namespace {

/// Fewer may die out by chance.
constexpr double large_count = 1e4;
/// A stiff model would take long, and gets no answer.
constexpr std::size_t most_mean_field_operations = 3'000'000;

struct MeanField {
  MeanField(const StochasticIntegrator& integrator, const RunState& run, double time,
            const std::vector<double>& state)
      : slopes(state.size()) {
    const Definition& model = run.plan.model;
    const std::vector<double> rates = integrator.rates.results([&](Slot slot) {
      return model.is_state(slot) ? state[model.state_index(slot)] : run.read(slot, time, nullptr);
    });
    std::vector<double> turnover(state.size());
    for (std::size_t r = 0; r < rates.size(); ++r) {
      holds &= rates[r] >= 0;
      total += rates[r];
      for (const auto& [i, count] : integrator.process.reactions[r].changes) {
        slopes[i] += count * rates[r];
        turnover[i] += std::abs(count) * rates[r];
      }
    }
    for (std::size_t i = 0; i < state.size(); ++i) {
      if (turnover[i] == 0 || !model.states[i].is_compartment()) continue;
      holds &= state[i] >= large_count;
      time_scale = std::min(time_scale, state[i] / turnover[i]);
    }
  }

  std::vector<double> advanced(std::vector<double> state, double h) const {
    for (std::size_t i = 0; i < state.size(); ++i) state[i] += h * slopes[i];
    return state;
  }

  std::vector<double> slopes;
  double total = 0;
  double time_scale = HUGE_VAL;
  bool holds = true;
};

}  // namespace

std::optional<double> time_of_total_rate(const StochasticIntegrator& integrator,
                                         const RunState& run, double total, double until) {
  std::vector<double> state(run.plan.model.states.size());
  for (std::size_t i = 0; i < state.size(); ++i) state[i] = run.state[i];
  const std::size_t cost = integrator.rates.nodes().size() + state.size();
  double t = run.t;
  // The explicit midpoint rule, in steps that change no count by more than a fifth.
  for (std::size_t spent = 0; t < until && spent < most_mean_field_operations; spent += 2 * cost) {
    const MeanField first(integrator, run, t, state);
    if (!first.holds) return {};
    if (first.total >= total) return t;
    const double h = std::min(first.time_scale / 5, run.task.span() / 1000);
    const MeanField middle(integrator, run, t + h / 2, first.advanced(state, h / 2));
    if (!middle.holds) return {};
    state = middle.advanced(std::move(state), h);
    t += h;
  }
  return {};
}

}  // namespace epistep
