// The search for equilibria: Newton's method from many starts, for each strain.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "dynamics/equilibria.hpp"
#include "dynamics/log_balance.hpp"

namespace epistep {
namespace {

/// Keeps the compartments that can be non-empty at equilibrium: those reachable from an inflow, and
/// those in a closed class, which nobody leaves.
Members sustainable(const Field& field, Members members) {
  const std::size_t n = field.size();
  for (Members before; before != members;) {
    before = members;
    const Local here = field.local(field.typical(members));
    Reachability reach(n + 1);  // The last is the outside.
    Members born(n + 1);
    for (std::size_t f = 0; f < here.flows.size(); ++f) {
      const Flow& flow = field.model.flows[f];
      if (here.flows[f].leaving == 0) continue;
      if (flow.from == outside) born[flow.to] = true;
      if (flow.from != outside) reach.add(flow.from, flow.to == outside ? n : flow.to);
      if (flow.from != outside && here.flows[f].arriving < here.flows[f].leaving)
        reach.add(flow.from, n);
    }
    const Members fed = reach.after(born);
    for (const Field::Group& group : field.populations) {
      for (const std::size_t i : group.members) {
        if (group.is_conserved && group.total_at_start == 0) members[i] = false;
        if (!members[i] || fed[i]) continue;
        const Members returning = reach.before(reach.only(i));
        members[i] = std::ranges::all_of(listed(reach.after(reach.only(i))),
                                         [&](std::size_t j) { return returning[j]; });
      }
    }
  }
  return members;
}

/// The sets of compartments to search in: all, and those with only some strains of the infection.
std::vector<Members> supports(const Field& field, const Infection& infection) {
  const std::size_t n = field.size();
  const Members healthy = infection.healthy();
  const Matrix slopes = field.jacobian(field.local(field.typical(healthy)));
  Reachability seeds(n);
  for (const std::size_t i : infection.compartments) {
    for (const std::size_t j : infection.compartments) {
      if (slopes(i, j) != 0) seeds.add(j, i);
    }
  }
  std::vector<Members> sets{Members(n, true)};
  const auto add = [&](const Members& a, const Members& b) {
    Members set(n);
    for (std::size_t i = 0; i < n; ++i) set[i] = a[i] || b[i];
    if (sets.size() < 16 && std::ranges::count(sets, set) == 0) sets.push_back(set);
  };
  for (const std::size_t i : infection.compartments) add(healthy, seeds.after(seeds.only(i)));
  for (std::size_t a = 1, singles = sets.size(); a < singles; ++a) {
    for (std::size_t b = 1; b < a; ++b) add(Members(sets[a]), Members(sets[b]));
  }
  // A compartment that grows only from itself, such as an immune response, may be empty too.
  for (const std::size_t i : listed(healthy)) {
    Members others(n, true);
    others[i] = false;
    const Local here = field.local(field.typical(others));
    if (here.gains[i] == 0 && field.local(field.typical(Members(n, true))).gains[i] > 0)
      add(others, others);
  }
  return sets;
}

/// Checks each residual relative to the terms of its equation, as Newton's convergence test is
/// absolute for a variable.
bool is_equilibrium(const Field& field, const Point& x) {
  const Local here = field.local(x);
  const Matrix slopes = field.jacobian(here);
  for (std::size_t i = 0; i < x.size(); ++i) {
    double terms = here.losses[i];
    for (std::size_t j = 0; j < x.size(); ++j)
      terms += x[j] == 0 ? 0 : std::abs(slopes(i, j) * x[j]);
    const bool is_zero = std::abs(x[i]) < 1e-20 && !field.model.states[i].is_compartment();
    if (!field.accumulates[i] &&
        std::abs(here.gains[i] - here.losses[i]) > 1e-8 * terms + (is_zero ? 1e-20 : 0))
      return false;
  }
  return true;
}

}  // namespace

bool is_same_equilibrium(const Field& field, const Point& a, const Point& b) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (!field.accumulates[i] &&
        std::abs(a[i] - b[i]) > 1e-6 * std::abs(a[i]) + 1e-15 * field.scale)
      return false;
  }
  return true;
}

std::optional<Point> extinction(const Field& field) {
  const Point nobody(field.size());
  const Local here = field.local(nobody);
  const auto is_still = [](const Local::Amounts& flow) { return flow.leaving == 0; };
  const auto may_breed = [](const Field::Group& group) {
    return !group.is_conserved && !group.births.empty();
  };
  const bool is_possible =
      !field.populations.empty() && std::ranges::all_of(field.populations, may_breed);
  return is_possible && std::ranges::all_of(here.flows, is_still) ? std::optional(nobody)
                                                                  : std::nullopt;
}

std::vector<Point> other_equilibria(const Field& field, const Infection& infection,
                                    const std::optional<Point>& disease_free) {
  const std::size_t n = field.size();
  const bool has_infection = !infection.compartments.empty();
  std::vector<Point> found;
  if (field.is_large()) return found;
  const auto keep = [&](const std::optional<Point>& x) {
    if (!x || !is_equilibrium(field, *x) ||
        (has_infection && infection.prevalence(*x) < 1e-14 * field.scale))
      return;
    const auto is_same = [&](const Point& known) { return is_same_equilibrium(field, known, *x); };
    if (std::ranges::none_of(found, is_same)) found.push_back(*x);
  };
  if (!has_infection) keep(come_to_rest(field, field.initial(), Members(n)));
  const int starts = n <= 30 ? 120 : n <= 150 ? 15 : 3;
  const Point naive = infection.naive_state(field);
  const Point free = disease_free.value_or(naive);
  const double scale = std::max(field.scale, std::ranges::max(free));
  Point seeded = free;
  for (const std::size_t i : infection.compartments) seeded[i] = 1e-3 * field.scale;
  const std::optional<Point> attractor =
      has_infection ? come_to_rest(field, seeded, Members(n)) : std::nullopt;
  for (const Members& support : supports(field, infection)) {
    const Members members = sustainable(field, support);
    if (has_infection &&
        std::ranges::none_of(infection.compartments, [&](std::size_t i) { return members[i]; }))
      continue;
    const LogBalance newton(field, members);
    const std::size_t before = found.size();
    // Starting prevalences run from 0.5 down to 1e-9. The uninfected compartments come in turn from
    // the disease-free equilibrium, the initial state and a quasi-random point. The last start is
    // the steady state after an outbreak.
    for (int k = 0; k <= starts; ++k) {
      Point x = newton.base();
      const double level = 0.5 * std::pow(1e-9, std::pow(static_cast<double>(k) / starts, 2));
      for (const std::size_t i : newton.unknowns()) {
        const double spread = std::pow(
            1e-3,
            std::fmod(std::numbers::phi * static_cast<double>((k + 1) * (i + 2) * (i + 1)), 1));
        const double healthy = k % 3 == 0 ? free[i] : k % 3 == 1 ? naive[i] : spread * scale;
        if (field.model.states[i].is_compartment()) {
          x[i] = healthy > 0 && !infection.infected[i] ? healthy : level * field.scale;
        } else if (k % 2 == 1) {
          x[i] *= 10 * spread;
        }
        if (k == starts && attractor && (*attractor)[i] != 0) x[i] = (*attractor)[i];
      }
      keep(newton.solve(x));
    }
    // So many solutions indicate a continuum of equilibria, so keep only the first.
    if (found.size() > before + 8) found.resize(before + 1);
  }
  if (!has_infection) keep(extinction(field));
  std::ranges::stable_sort(found, {}, [&](const Point& x) { return infection.prevalence(x); });
  return found;
}

}  // namespace epistep
