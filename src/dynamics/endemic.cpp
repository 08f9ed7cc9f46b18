// Newton's method from many starts, on log(gains / losses) as a function of the logarithms of the
// sizes. Rates are sums of products, so that is almost linear across any range of sizes, and it
// has no root where the infected compartments are empty.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "dynamics/equilibria.hpp"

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

class Newton {
 public:
  Newton(const Field& field, const Members& members)
      : field_(field), base_(field.typical(members)) {
    const Local here = field.local(base_);
    for (std::size_t i = 0; i < field.size(); ++i) {
      const bool is_driven =
          std::ranges::any_of(field.model.flows, [&](const Flow& flow) { return flow.to == i; });
      if (field.accumulates[i] || !(is_size(i) ? members[i] : is_driven)) continue;
      // A compartment that nothing enters or leaves keeps what it has.
      if (is_size(i) && here.gains[i] == 0 && here.losses[i] == 0) {
        base_[i] = field.initial()[i];
      } else {
        unknowns_.push_back(i);
      }
    }
  }

  const Point& base() const { return base_; }
  const std::vector<std::size_t>& unknowns() const { return unknowns_; }

  std::optional<Point> solve(Point x) const {
    for (int round = 0; round < 60; ++round) {
      const auto [system, residual] = linearise(x);
      if (!system.is_finite() || !std::isfinite(norm(residual))) return {};
      const Point step = least_squares(system, residual);
      if (norm(residual) < 1e-11 && norm(step) < 1e-7) return moved(x, step, 1);
      double share = std::min(1.0, 8 / norm(step));
      while (!(norm(linearise(moved(x, step, share)).second) <
               norm(residual) * (1 - share / 100) + 1e-13)) {
        if ((share /= 3) < 1e-3) return {};
      }
      x = moved(x, step, share);
    }
    return {};
  }

 private:
  bool is_size(std::size_t i) const { return field_.model.states[i].is_compartment(); }

  static double norm(const Point& values) { return std::sqrt(dot(values, values)); }

  /// The scale of a Newton step. Compartments move on a log scale; variables move linearly, and so
  /// may change sign.
  double unit(const Point& x, std::size_t i) const {
    return is_size(i) ? x[i] : std::max(1.0, std::abs(x[i]));
  }

  Point moved(Point x, const Point& step, double share) const {
    for (std::size_t k = 0; k < step.size(); ++k) {
      const std::size_t i = unknowns_[k];
      x[i] = is_size(i) ? x[i] * std::exp(-share * step[k]) : x[i] - share * step[k] * unit(x, i);
    }
    return x;
  }

  std::pair<Matrix, Point> linearise(const Point& x) const {
    const Local here = field_.local(x);
    const std::size_t n = x.size();
    Matrix gains(n);
    Matrix losses(n);
    for (const Local::Slope& slope : here.slopes) {
      const Flow& flow = field_.model.flows[slope.flow];
      if (flow.from != outside) losses(flow.from, slope.state) += slope.leaving;
      if (flow.to != outside) gains(flow.to, slope.state) += slope.arriving;
    }
    Matrix system(n);
    Point residual(n);
    for (const std::size_t i : unknowns_) {
      // A variable, or a rate such as r N (1 - N / K), may lack positive gains and losses. Its
      // residual is their scaled difference, not their log ratio.
      const bool is_plain = is_size(i) && here.gains[i] > 0 && here.losses[i] > 0;
      double size = 1e-300;
      for (const std::size_t j : unknowns_)
        size += std::abs(gains(i, j) - losses(i, j)) * unit(x, j);
      residual[i] = is_plain ? std::log(here.gains[i] / here.losses[i])
                             : (here.gains[i] - here.losses[i]) / size;
      for (const std::size_t j : unknowns_) {
        system(i, j) =
            unit(x, j) * (is_plain ? gains(i, j) / here.gains[i] - losses(i, j) / here.losses[i]
                                   : (gains(i, j) - losses(i, j)) / size);
      }
    }
    for (const Field::Group& group : field_.populations) {
      // Conservation makes one equation redundant. Replace that of the member with the largest
      // outflow, which follows from the others with the least rounding error.
      const std::size_t i =
          std::ranges::max(group.members, {}, [&](std::size_t j) { return here.losses[j]; });
      if (!group.is_conserved || here.losses[i] == 0) continue;
      Point slopes(n);
      const double total = field_.total(group, x, here, slopes.data());
      residual[i] = std::log(total / group.total_at_start);
      for (const std::size_t j : unknowns_) system(i, j) = slopes[j] * unit(x, j) / total;
    }
    Point kept;
    for (const std::size_t i : unknowns_) kept.push_back(residual[i]);
    return {system.part(unknowns_), kept};
  }

  const Field& field_;
  Point base_;
  std::vector<std::size_t> unknowns_;
};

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

double prevalence(const Point& x, const Infection& infection) {
  double sum = 0;
  for (const std::size_t i : infection.compartments) sum += x[i];
  return sum;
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
  const auto keep = [&](const std::optional<Point>& x) {
    if (!x || !is_equilibrium(field, *x) ||
        (has_infection && prevalence(*x, infection) < 1e-14 * field.scale))
      return;
    const auto is_same = [&](const Point& known) {
      for (std::size_t i = 0; i < n; ++i) {
        if (!field.accumulates[i] &&
            std::abs(known[i] - (*x)[i]) > 1e-6 * std::abs(known[i]) + 1e-15 * field.scale)
          return false;
      }
      return true;
    };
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
    const Newton newton(field, members);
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
        if (field.model.states[i].is_compartment())
          x[i] = healthy > 0 && !infection.infected[i] ? healthy : level * field.scale;
        if (k == starts && attractor && (*attractor)[i] != 0) x[i] = (*attractor)[i];
      }
      keep(newton.solve(x));
    }
    // So many solutions indicate a continuum of equilibria, so keep only the first.
    if (found.size() > before + 8) found.resize(before + 1);
  }
  if (!has_infection) keep(extinction(field));
  std::ranges::stable_sort(found, {}, [&](const Point& x) { return prevalence(x, infection); });
  return found;
}

}  // namespace epistep
