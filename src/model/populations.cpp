#include "model/populations.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "graph/tape.hpp"
#include "model/rate_form.hpp"

namespace epistep {
namespace {

constexpr double rounding = 1e-13;

Expr total_rate(Definition& model, const std::vector<std::size_t>& flows) {
  Vector rates{model.number(0)};
  for (const std::size_t f : flows) rates.push_back(model.expr(model.flows[f].rate));
  return sum(rates);
}

/// Tested numerically at the model's own parameters, on several ways to divide one total.
bool net_growth_depends_on_total_alone(Definition& model, const Population& population,
                                       std::vector<std::vector<double>>& test_points) {
  const Tape tape(model.graph, Vector{total_rate(model, population.births),
                                      total_rate(model, population.deaths)});
  double first = 0;
  for (unsigned variation = 0; variation < 3; ++variation) {
    if (variation == test_points.size())
      test_points.emplace_back(probe_values(model, variation))[time_slot] = 0.7;
    const std::vector<double>& values = test_points[variation];
    double total = 0;
    for (const std::size_t i : population.members) total += values[model.state_slot(i)];
    const std::vector<double> rates = tape.results([&](Slot slot) {
      return population.holds(model, slot) ? values[slot] / total : values[slot];
    });
    const double growth = rates[0] - rates[1];
    if (variation == 0) first = growth;
    if (!(std::abs(growth - first) <= rounding * (rates[0] + rates[1]))) return false;
  }
  return true;
}

}  // namespace

bool Population::holds(const Definition& model, Slot slot) const {
  return model.is_state(slot) && std::ranges::binary_search(members, model.state_index(slot));
}

Expr Population::total(Definition& model) const {
  Vector sizes;
  for (const std::size_t i : members) sizes.push_back(model.state(i));
  return sum(sizes);
}

Expr Population::keeps_total(Definition& model) const {
  if (kind != Kind::Balanced) return model.number(kind == Kind::Closed ? 1 : 0);
  const Expr born = total_rate(model, births);
  const Expr balanced = magnitude(born - total_rate(model, deaths)) <= rounding * born;
  // Births may balance deaths only at the file's parameters, or only at one moment of a season. So
  // test again, at another time and with equal compartments.
  const Expr share = total(model) / static_cast<double>(members.size());
  const auto elsewhere = [&](Expr input) {
    const Slot slot = input.node().slot();
    if (slot == time_slot) return input + 0.37;
    return holds(model, slot) ? share : input;
  };
  return both(balanced, substitute(balanced, elsewhere));
}

std::vector<Population> find_populations(Definition& model) {
  std::vector<std::size_t> parent(model.states.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](std::size_t i) {
    while (parent[i] != i) i = parent[i] = parent[parent[i]];
    return i;
  };
  for (const Flow& flow : model.flows) {
    if (flow.from != outside && flow.to != outside) parent[root(flow.from)] = root(flow.to);
  }

  std::vector<Population> populations;
  std::vector<std::size_t> index(model.states.size(), outside);
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    if (!model.states[i].is_compartment()) continue;
    if (index[root(i)] == outside) {
      index[root(i)] = populations.size();
      populations.emplace_back();
    }
    populations[index[root(i)]].members.push_back(i);
  }
  for (std::size_t f = 0; f < model.flows.size(); ++f) {
    const Flow& flow = model.flows[f];
    if (model.is_signed(flow)) continue;
    Population& population = populations[index[root(flow.from != outside ? flow.from : flow.to)]];
    if (flow.from == outside) population.births.push_back(f);
    if (flow.to == outside) population.deaths.push_back(f);
    population.has_delay |= flow.delay.has_value();
    if (!model.graph.is(flow.survival, 1)) population.kind = Population::Kind::Open;
  }
  std::vector<std::vector<double>> test_points;
  for (Population& population : populations) {
    if (population.births.empty() && population.deaths.empty()) continue;
    const auto reads_history = [&](const std::vector<std::size_t>& flows) {
      const std::vector<Slot> slots = model.graph.inputs(total_rate(model, flows).id);
      return !slots.empty() && Definition::is_lag(slots.back());
    };
    const bool may_balance = !population.births.empty() && !population.deaths.empty() &&
                             !population.has_delay && !reads_history(population.births) &&
                             !reads_history(population.deaths) &&
                             net_growth_depends_on_total_alone(model, population, test_points);
    population.kind = may_balance ? Population::Kind::Balanced : Population::Kind::Open;
  }
  return populations;
}

}  // namespace epistep
