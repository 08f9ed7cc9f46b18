#include "analysis/type_reproduction.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "support/text.hpp"

namespace epistep {
namespace {

/// From each infected compartment to those that it feeds, at that state.
Reachability spread_at(const Field& field, const Infection& infection, const Point& x) {
  Reachability spread(field.size());
  for (const Local::Slope& slope : field.local(x).slopes) {
    const std::size_t to = field.model.flows[slope.flow].to;
    if (slope.arriving > 0 && to != outside && infection.infected[to] &&
        infection.infected[slope.state])
      spread.add(slope.state, to);
  }
  return spread;
}

/// Sets of infected compartments that keep one another going.
std::vector<Members> find_strains(const Field& field, const Infection& infection) {
  const Reachability spread = spread_at(field, infection, field.typical(infection.healthy()));
  std::vector<Members> strains;
  for (const std::size_t f : listed(infection.is_new)) {
    const std::size_t entry = field.model.flows[f].to;
    if (std::ranges::any_of(strains, [&](const Members& known) { return known[entry]; })) continue;
    Members strain = spread.after(spread.only(entry));
    const Members returning = spread.before(spread.only(entry));
    for (std::size_t i = 0; i < strain.size(); ++i) strain[i] = strain[i] && returning[i];
    strains.push_back(strain);
  }
  return strains;
}

}  // namespace

NamedNumbers invasion_numbers(const Field& field, const Infection& infection, const Point& x) {
  constexpr std::size_t most_strains = 16;
  if (field.is_large() || field.forcing.period || lagged_removal(field, infection) != nullptr)
    return {};
  const std::vector<Members> strains = find_strains(field, infection);
  if (strains.size() < 2 || strains.size() > most_strains) return {};
  NamedNumbers numbers;
  const Reachability spread = spread_at(field, infection, x);
  for (const Members& strain : strains) {
    const std::vector<std::size_t> own = listed(strain);
    if (std::ranges::any_of(own, [&](std::size_t i) { return x[i] != 0; })) continue;
    // It takes in what it feeds here and what feeds it back, such as infections with both strains.
    Infection invader{spread.after(strain)};
    const Members returning = spread.before(strain);
    for (std::size_t i = 0; i < x.size(); ++i)
      invader.infected[i] = invader.infected[i] && returning[i] && x[i] == 0;
    invader.compartments = listed(invader.infected);
    for (std::size_t f = 0; f < infection.is_new.size(); ++f) {
      const Flow& flow = field.model.flows[f];
      invader.is_new.push_back(
          flow.to != outside && invader.infected[flow.to] &&
          (flow.from == outside ? infection.is_new[f] : !invader.infected[flow.from]));
    }
    const double number = Invasion(field, invader, x).r0;
    if (number > 0) numbers.emplace_back(field.model.states[own.front()].name, number);
  }
  return numbers;
}

NamedNumbers herd_immunity_by_host(const Field& field, const Infection& infection,
                                   const Invasion& invasion) {
  if (field.is_large() || field.forcing.period) return {};
  // Strata of the same compartments are one kind of host.
  std::map<std::string, Members> hosts;
  for (const Field::Group& group : field.populations) {
    std::vector<std::string> names;
    for (const std::size_t i : group.members) {
      const std::string name = bare_name(field.model.states[i].name);
      if (std::ranges::count(names, name) == 0) names.push_back(name);
    }
    for (std::size_t k = 0; k < infection.compartments.size() && names.size() > 1; ++k) {
      if (std::ranges::binary_search(group.members, infection.compartments[k]))
        hosts.try_emplace(join(names, " + "), infection.compartments.size()).first->second[k] =
            true;
    }
  }
  NamedNumbers shares;
  if (hosts.size() < 2) return shares;
  for (const auto& [name, is_own] : hosts) {
    // The infections of other hosts count as transitions, on the way to the next of this kind.
    Matrix own = invasion.transmission;
    for (std::size_t k = 0; k < own.entries.size(); ++k)
      own.entries[k] *= is_own[k / own.size] ? 1 : 0;
    const Matrix onward = combination(0, 1, invasion.transition, -1,
                                      combination(0, 1, invasion.transmission, -1, own));
    if (eigenvalues(onward).back().real() <= 0) continue;
    shares.emplace_back(name, 1 - 1 / spectral_radius(left_divide(onward, own)));
  }
  return shares;
}

}  // namespace epistep
