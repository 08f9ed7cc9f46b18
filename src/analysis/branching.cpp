#include "analysis/branching.hpp"

#include <algorithm>
#include <cmath>

#include "epistep/error.hpp"
#include "model/internals.hpp"

namespace epistep {
namespace {

/// What happens to a case in one compartment, by rate.
struct Fates {
  double leaves = 0;
  std::vector<std::pair<std::size_t, double>> becomes;  ///< A part of `leaves`.
  std::vector<std::pair<std::size_t, double>> infects;
};

std::optional<std::vector<Fates>> fates_of(const Field& field, const Infection& infection,
                                           const Point& x) {
  std::vector<Fates> fates(field.size());
  for (const Local::Slope& slope : field.local(x).slopes) {
    const Flow& flow = field.model.flows[slope.flow];
    if (!infection.infected[slope.state] || (slope.leaving == 0 && slope.arriving == 0)) continue;
    const bool is_from_case = flow.from != outside && infection.infected[flow.from];
    const bool is_to_case = flow.to != outside && infection.infected[flow.to];
    if (!is_from_case && !is_to_case) continue;
    if (slope.leaving < 0 || slope.arriving < 0 || (is_from_case && flow.from != slope.state))
      return {};
    Fates& own = fates[slope.state];
    if (is_from_case) own.leaves += slope.leaving;
    if (is_to_case)
      (is_from_case ? own.becomes : own.infects).emplace_back(flow.to, slope.arriving);
  }
  return fates;
}

}  // namespace

bool has_single_jumps(const Model& model) {
  const auto is_single = [](const Flow& flow) {
    const auto& changes = flow.stoichiometry;
    const auto is_one = [](const auto& change) { return std::abs(change.second) == 1; };
    return !flow.noise && std::ranges::all_of(changes, is_one) &&
           (changes.size() < 2 || (changes.size() == 2 && changes[0].second != changes[1].second));
  };
  try {
    return std::ranges::all_of(with_reactions(model).internals().definition.flows, is_single);
  } catch (const InputError&) {
    return false;
  }
}

std::vector<std::pair<std::string, double>> extinction_chances(const Field& field,
                                                               const Infection& infection,
                                                               const Invasion& invasion) {
  const std::vector<std::size_t>& cases = infection.compartments;
  const std::vector<State>& states = field.model.states;
  if (field.is_large() || field.forcing.uses_time ||
      std::ranges::any_of(cases, [&](std::size_t i) { return !states[i].is_compartment(); }))
    return {};
  const std::optional<std::vector<Fates>> fates = fates_of(field, infection, invasion.state);
  if (!fates) return {};
  // The chance to survive is the largest fixed point, which iteration from 1 reaches from above.
  Point survives(field.size(), invasion.r0 > 1 ? 1 : 0);
  std::size_t work = 0;
  const auto weighted = [&](const std::vector<std::pair<std::size_t, double>>& rates) {
    double sum = 0;
    for (const auto& [j, rate] : rates) sum += rate * survives[j];
    work += 1 + rates.size();
    return sum;
  };
  for (double change = 1; change > 1e-14 && work < 200'000'000;) {
    change = 0;
    for (const std::size_t i : cases) {
      const Fates& own = (*fates)[i];
      const double spreads = weighted(own.infects);
      const double next =
          spreads + own.leaves > 0 ? (spreads + weighted(own.becomes)) / (spreads + own.leaves) : 0;
      change = std::max(change, std::abs(next - std::exchange(survives[i], next)));
    }
  }
  std::vector<std::pair<std::string, double>> chances;
  for (const std::size_t i : cases) {
    if (!states[i].is_hidden()) chances.emplace_back(states[i].name, 1 - survives[i]);
  }
  return chances;
}

}  // namespace epistep
