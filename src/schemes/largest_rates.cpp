#include "schemes/largest_rates.hpp"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <map>

#include "graph/jacobian.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// Compartments whose people may all gather in one of them.
struct Gathering {
  std::vector<std::size_t> members;
  Expr total;
};

/// The populations, cut at the flows between strata of one name. Within a step, a patch is bound by
/// the people that it holds, however many others migration joins it to.
std::vector<Gathering> gatherings(System& system) {
  const Definition& model = system.model();
  const auto family = [&](std::size_t i) { return bare_name(model.states[i].name); };
  boost::disjoint_sets_with_storage<> sets(model.states.size());
  for (const Flow& flow : model.flows) {
    if (flow.from == outside || flow.to == outside) continue;
    if (family(flow.from) != family(flow.to)) sets.union_set(flow.from, flow.to);
  }
  for (const Route& route : system.routes()) {
    if (route.to != outside && route.per_capita && route.per_capita->depends(on_state))
      sets.union_set(route.from, route.to);
  }
  std::vector<Gathering> all;
  const std::vector<Population>& populations = system.network().populations();
  for (std::size_t p = 0; p < populations.size(); ++p) {
    std::map<std::size_t, Population> parts;
    for (const std::size_t i : populations[p].members) parts[sets.find_set(i)].members.push_back(i);
    const bool is_kept = parts.size() == 1 && populations[p].kind != Population::Kind::Open;
    const StepInputs& inputs = system.inputs();
    for (const auto& [root, part] : parts) {
      // Births and deaths balance only for some values. For others the total moves.
      const Expr now = part.total(system.model());
      all.push_back(
          {part.members, is_kept ? select(inputs.keeps_total[p], inputs.kept_total[p], now) : now});
    }
  }
  return all;
}

Expr if_finite(Expr value) { return select(magnitude(value) < 1e300, value, value.number(0)); }

Expr largest_rate(System& system, const std::vector<Gathering>& groups, Expr q) {
  if (!q.depends(on_state)) return system.at({q}, 0, {}).front();
  Definition& model = system.model();
  Vector by_population;
  const std::vector<Slot> inputs = model.graph.inputs(q.id);
  for (const auto& [members, total] : groups) {
    Expr largest = q.number(0);
    for (const std::size_t k : members) {
      if (!std::ranges::binary_search(inputs, model.state_slot(k))) continue;
      Vector crowded = system.x();
      for (const std::size_t i : members) crowded[i] = i == k ? total : q.number(0);
      largest = greater(if_finite(system.at({q}, 0, crowded).front()), largest);
    }
    if (!largest.is(0)) by_population.push_back(largest);
  }
  if (by_population.size() < 2) return by_population.empty() ? q.number(0) : by_population.front();
  // The populations may all gather at once.
  const Expr now = if_finite(system.at({q}, 0, system.x()).front());
  for (Expr& each : by_population) each = greater(each - now, 0);
  return now + sum(by_population);
}

/// How far a formula can move from its present value.
struct Change {
  Expr least;
  Expr most;
};

/// The terms of a linear formula that read one population.
struct LinearTerms {
  Vector slopes;
  Vector values;
};

/// When each population gathers in any one of its compartments.
Change change_by_gathering(System& system, const std::map<std::size_t, LinearTerms>& by_population,
                           const std::vector<Gathering>& groups) {
  const Expr zero = system.h().number(0);
  Vector least{zero};
  Vector most{zero};
  for (auto [p, terms] : by_population) {
    if (terms.slopes.size() < groups[p].members.size()) terms.slopes.push_back(zero);
    const Expr now = sum(terms.values);
    least.push_back(reduce(Op::Lesser, terms.slopes) * groups[p].total - now);
    most.push_back(reduce(Op::Greater, terms.slopes) * groups[p].total - now);
  }
  return {sum(least), sum(most)};
}

}  // namespace

Vector largest_rates(System& system, const Vector& formulas) {
  Vector result;
  const std::vector<Gathering> groups = gatherings(system);
  for (const Expr q : formulas) result.push_back(largest_rate(system, groups, q));
  return result;
}

Vector bound_largest_rates(System& system, const Vector& formulas) {
  const Vector& x = system.x();
  const std::vector<Gathering> groups = gatherings(system);
  std::vector<std::size_t> population_of(x.size(), outside);
  for (std::size_t p = 0; p < groups.size(); ++p) {
    for (const std::size_t i : groups[p].members) population_of[i] = p;
  }
  const SparseJacobian jacobian(formulas, system.model().state_slot(0), x.size(), true);
  const Vector slopes = system.at(jacobian.values(), 0, x);
  std::vector<std::vector<std::size_t>> rows(formulas.size() + jacobian.intermediates);
  for (std::size_t e = 0; e < slopes.size(); ++e) rows[jacobian.entries[e].row].push_back(e);

  std::vector<Change> of_intermediates;
  const auto change_of = [&](std::size_t row) {
    std::map<std::size_t, LinearTerms> by_population;
    Change indirect{system.h().number(0), system.h().number(0)};
    for (const std::size_t e : rows[row]) {
      const std::size_t k = jacobian.entries[e].column;
      const Expr slope = if_finite(slopes[e]);
      if (k >= x.size()) {
        const auto [least, most] = of_intermediates[k - x.size()];
        indirect.least += lesser(slope * least, slope * most);
        indirect.most += greater(slope * least, slope * most);
      } else if (population_of[k] != outside) {
        by_population[population_of[k]].slopes.push_back(slope);
        by_population[population_of[k]].values.push_back(slope * x[k]);
      }
    }
    const Change direct = change_by_gathering(system, by_population, groups);
    return Change{direct.least + indirect.least, direct.most + indirect.most};
  };
  for (std::size_t k = 0; k < jacobian.intermediates; ++k)
    of_intermediates.push_back(change_of(formulas.size() + k));
  Vector result = system.at(formulas, 0, x);
  for (std::size_t r = 0; r < formulas.size(); ++r) {
    if (formulas[r].depends(on_state)) result[r] = if_finite(result[r] + change_of(r).most);
  }
  return result;
}

}  // namespace epistep
