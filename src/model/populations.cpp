#include "model/populations.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "graph/memo.hpp"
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

/// Whether the births or deaths of any, which are the `formulas` in turn, read a state of another.
bool read_each_other(const Definition& model, const std::vector<Population*>& candidates,
                     const Vector& formulas) {
  constexpr int none = -1;
  constexpr int several = -2;
  std::vector<int> owners(model.slot_count(), none);
  for (int p = 0; const Population* each : candidates) {
    for (const std::size_t i : each->members) owners[model.state_slot(i)] = p;
    ++p;
  }
  const auto owner_of = [&](const Node& node, const Memo<int>::Operands& x) {
    int owner = node.op == Op::Input && node.slot() < owners.size() ? owners[node.slot()] : none;
    for (const int each : std::span(x).first(node.operands().size())) {
      if (each != none) owner = owner == none || owner == each ? each : several;
    }
    return owner;
  };
  Memo<int> memo(model.graph);
  for (std::size_t k = 0; k < formulas.size(); ++k) {
    const int owner = memo.of(formulas[k].id, owner_of);
    if (owner != none && owner != static_cast<int>(k / 2)) return true;
  }
  return false;
}

/// Marks those whose births less deaths depend on their own total alone. That is tested numerically
/// at the model's own parameters, on several ways to divide a total of 1.
void mark_balanced(Definition& model, const std::vector<Population*>& candidates) {
  Vector formulas;
  for (Population* population : candidates) {
    population->kind = Population::Kind::Balanced;
    formulas.push_back(total_rate(model, population->births));
    formulas.push_back(total_rate(model, population->deaths));
  }
  // One tape serves all, as each may read a sum over all the others.
  const Tape tape(model.graph, formulas);
  std::vector<std::optional<double>> first(candidates.size());
  const auto test = [&](std::vector<double> values, const auto& is_tested) {
    values[time_slot] = 0.7;
    for (std::size_t p = 0; p < candidates.size(); ++p) {
      double total = 0;
      for (const std::size_t i : candidates[p]->members) total += values[model.state_slot(i)];
      if (!is_tested(p)) total /= 1.7;
      for (const std::size_t i : candidates[p]->members) values[model.state_slot(i)] /= total;
    }
    const std::vector<double> rates = tape.results([&](Slot slot) { return values[slot]; });
    for (std::size_t p = 0; p < candidates.size(); ++p) {
      if (!is_tested(p)) continue;
      const double born = rates[2 * p];
      const double dead = rates[2 * p + 1];
      if (!(std::abs(born - dead - first[p].value_or(born - dead)) <= rounding * (born + dead)))
        candidates[p]->kind = Population::Kind::Open;
      if (!first[p]) first[p] = born - dead;
    }
  };
  const std::vector<double> usual = probe_values(model, 0);
  for (unsigned variation = 0; variation < 3; ++variation)
    test(variation == 0 ? usual : probe_values(model, variation), [](std::size_t) { return true; });
  if (!read_each_other(model, candidates, formulas)) return;
  // The others' totals must not matter. Any two populations differ in some bit of their numbers.
  for (std::size_t bit = 1; bit < candidates.size(); bit *= 2) {
    test(usual, [bit](std::size_t p) { return (p & bit) == 0; });
    test(usual, [bit](std::size_t p) { return (p & bit) != 0; });
  }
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

Vector keep_totals(Definition& model, const std::vector<Population>& populations) {
  Vector keeps;
  std::vector<std::optional<Expr>> equal_shares;  // by state
  for (const Population& population : populations) {
    keeps.push_back(model.number(population.kind == Population::Kind::Closed ? 1 : 0));
    if (population.kind != Population::Kind::Balanced) continue;
    const Expr born = total_rate(model, population.births);
    keeps.back() = magnitude(born - total_rate(model, population.deaths)) <= rounding * born;
    const Expr share = population.total(model) / static_cast<double>(population.members.size());
    equal_shares.resize(model.states.size());
    for (const std::size_t i : population.members) equal_shares[i] = share;
  }
  if (equal_shares.empty()) return keeps;
  // Births may balance deaths only at the file's parameters, or only at one moment of a season. So
  // test again, at another time and with equal compartments.
  const Vector again = Tape(model.graph, keeps).substitute(model.graph, [&](Expr input) {
    const Slot slot = input.node().slot();
    if (slot == time_slot) return input + 0.37;
    return model.is_state(slot) ? equal_shares[model.state_index(slot)].value_or(input) : input;
  });
  for (std::size_t p = 0; p < keeps.size(); ++p) keeps[p] = both(keeps[p], again[p]);
  return keeps;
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
  Memo<bool> lagged(model.graph);
  const auto reads_history = [&](const std::vector<std::size_t>& flows) {
    return reads_any(lagged, total_rate(model, flows).id, Definition::is_lag);
  };
  std::vector<Population*> candidates;
  for (Population& population : populations) {
    if (population.births.empty() && population.deaths.empty()) continue;
    population.kind = Population::Kind::Open;
    if (!population.births.empty() && !population.deaths.empty() && !population.has_delay &&
        !reads_history(population.births) && !reads_history(population.deaths))
      candidates.push_back(&population);
  }
  if (!candidates.empty()) mark_balanced(model, candidates);
  return populations;
}

}  // namespace epistep
