#include "workbench/trial_steps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "fields/options.hpp"
#include "model/internals.hpp"
#include "stats/random.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

Model without_events(const Model& model) {
  if (model.internals().definition.events.empty()) return model;
  Definition definition = model.internals().definition;
  definition.events.clear();
  return Model(std::make_shared<const Model::Internals>(std::move(definition)));
}

}  // namespace

double rounded(double value, int digits) {
  return parse_number(fmt::format("{:.{}g}", value, digits)).value_or(value);
}

TrialSteps::TrialSteps(const Model& original, const SchemeOptions& options,
                       const SymbolicStep& step)
    : model_(without_events(original)),
      options_(options),
      step_(step),
      initial_(step.values.begin() + step.model.state_slot(0), step.values.end()) {}

TrialSteps::State TrialSteps::on_totals(State weights) const {
  const Definition& model = step_.model;
  double scale = 0;
  for (std::size_t i = 0; i < initial_.size(); ++i)
    scale = std::max(scale, model.states[i].is_compartment() ? initial_[i] : 0);
  State state = initial_;
  for (std::size_t i = 0; i < step_.states; ++i) {
    const double size = model.states[i].is_compartment() ? scale : initial_[i];
    state[i] = rounded(weights[i] * (size != 0 ? size : 1), 2);
  }
  for (const auto& [members, value, has_transit] : step_.totals) {
    const std::size_t largest =
        std::ranges::max(members, {}, [&](std::size_t i) { return weights[i]; });
    double sum = 1e-300;
    for (const std::size_t i : members) sum += weights[i];
    double rest = value;
    for (const std::size_t i : members)
      rest -= state[i] = i == largest ? 0 : rounded(0.95 * value * weights[i] / sum, 2);
    state[largest] = rounded(rest, 15);
  }
  return state;
}

TrialSteps::State TrialSteps::generic_state(unsigned number) const {
  const RandomStream random(number, "generic");
  State weights;
  while (weights.size() < step_.states)
    weights.push_back(0.3 + 0.7 * random.uniform(weights.size()));
  return on_totals(weights);
}

std::vector<TrialSteps::State> TrialSteps::states() const {
  std::vector<State> all{initial_};
  const std::size_t count = std::clamp<std::size_t>(2000 / step_.states, 3, 100);
  for (unsigned number = 0; number < count; ++number) {
    const RandomStream random(number, "sparse");
    State weights;
    while (weights.size() < step_.states) {
      const double draw = random.uniform(weights.size());
      weights.push_back(draw < 0.25 ? 0 : std::pow(number % 2 == 0 ? 1e-4 : 0.1, 1 - draw));
    }
    all.push_back(on_totals(weights));
  }
  return all;
}

double TrialSteps::pace(const State& state) const {
  const Definition& model = step_.model;
  Vector rates;
  for (const Flow& flow : model.flows) rates.push_back({step_.h.graph, flow.rate});
  const std::vector<double> values = Tape(model.graph, rates).results([&](Slot slot) {
    slot = model.present(slot);
    return model.is_state(slot) ? state[model.state_index(slot)] : step_.values[slot];
  });
  double fastest = 0;
  for (std::size_t f = 0; f < values.size(); ++f) {
    for (const std::size_t end : {model.flows[f].from, model.flows[f].to}) {
      if (end != outside && state[end] != 0)
        fastest = std::max(fastest, std::abs(values[f] / state[end]));
    }
  }
  return fastest > 0 && std::isfinite(fastest) ? fastest : 1;
}

std::optional<TrialSteps::State> TrialSteps::take(const State& state, double step) const {
  RunOptions one{
      options_.parameters, step_.values[time_slot], step_.values[time_slot] + step, step, {},
      step_.solver};
  one.solver.step = step;
  one.solver.engine = Engine::Interpreter;
  for (std::size_t i = 0; i < step_.states; ++i)
    one.parameters[step_.model.states[i].name] = state[i];
  try {
    const Table rows = run(model_, one).table;
    State next;
    for (std::size_t i = 0; i < step_.states; ++i) next.push_back(rows.columns[i + 1].back());
    return next;
  } catch (const Error&) {
    return {};
  }
}

std::optional<Counterexample> TrialSteps::find(
    const std::vector<State>& starts, double longest,
    const std::function<bool(const State&, const State&)>& is_fault, int count) const {
  const double unit = std::pow(10, std::floor(-std::log10(pace(generic_state(0)))));
  const std::optional<std::pair<double, double>>& span = step_.model.span;
  const double most =
      std::min(longest * 10 * unit, span ? 1e4 * (span->second - span->first) : HUGE_VAL);
  for (int decade = -1; unit * std::pow(10, decade) <= most; ++decade) {
    for (const double digit : {1, 2, 5}) {
      const double step = rounded(digit * unit * std::pow(10, decade), 1);
      for (const State& start : starts) {
        std::optional state = start;
        for (int k = 0; k < count && state; ++k) {
          std::optional<State> next = take(*state, step);
          if (next && is_fault(*state, *next)) return example(*state, step);
          state = std::move(next);
        }
      }
    }
  }
  return {};
}

Counterexample TrialSteps::example(const State& state, double step) const {
  Counterexample result{{}, step};
  for (std::size_t i = 0; i < step_.states; ++i)
    result.state.emplace_back(step_.model.states[i].name, state[i]);
  Solver solver = step_.solver;
  solver.step = step;
  for_each_field(solver, [&](const auto& field) {
    using Value = std::remove_cvref_t<decltype(field.value)>;
    if constexpr (is_a<Value, std::optional>) {
      if (field.value)
        result.flags.insert(result.flags.end(), {field.flag(), exact_text(*field.value)});
    } else if constexpr (std::same_as<Value, std::string>) {
      if (field.is_given()) result.flags.insert(result.flags.end(), {field.flag(), field.value});
    }
  });
  const auto set = [&](const std::string& name, double value) {
    result.flags.insert(result.flags.end(), {"--set", name + "=" + exact_text(value)});
  };
  for (const auto& [name, value] : options_.parameters) {
    if (std::ranges::count(result.state, name, &std::pair<std::string, double>::first) == 0)
      set(name, value);
  }
  for (const auto& [name, value] : result.state) set(name, value);
  return result;
}

}  // namespace epistep
