#include "schemes/linear_step.hpp"

#include <algorithm>
#include <limits>
#include <set>

namespace epistep {

bool has_one_death_rate(const System& system, const Population& population) {
  std::set<std::size_t> sources;
  std::set<NodeId> rates;
  for (const std::size_t i : population.members) {
    for (const std::size_t r : system.network().leaving(i)) {
      const Route& route = system.routes()[r];
      if (route.to != outside) continue;
      if (!route.per_capita || !sources.insert(i).second) return false;
      rates.insert(route.per_capita->id);
    }
  }
  return rates.size() == 1 && sources.size() == population.members.size();
}

LinearStep::LinearStep(const System& system)
    : system_(system),
      groups_(system.network().groups()),
      matrix_(system.model().graph, groups_, system.inputs().shows_totals),
      known_(system.x()) {}

void LinearStep::move(const Route& route, Expr amount) {
  if (route.from != outside) known_[route.from] -= amount;
  if (route.to != outside) known_[route.to] += amount;
  for (const std::size_t counter : route.counters) known_[counter] += route.counted(amount);
}

void LinearStep::move(const Route& route, std::size_t column, Expr coefficient) {
  if (route.from != route.to) matrix_.move(route.from, route.to, column, coefficient);
  for (const std::size_t counter : route.counters)
    matrix_.move(outside, counter, column, route.counted(coefficient));
}

void LinearStep::move_patankar(const Vector& coefficients, Recycle recycle) {
  const std::vector<Route>& routes = system_.routes();
  std::vector<std::size_t> route_of_flow(system_.model().flows.size());
  for (std::size_t r = 0; r < routes.size(); ++r) route_of_flow[routes[r].flow] = r;
  Vector remaining = coefficients;
  const std::vector<Population>& populations = system_.network().populations();
  for (std::size_t p = 0; p < populations.size(); ++p) {
    if (populations[p].kind != Population::Kind::Balanced) continue;
    if (recycle == Recycle::Always || !has_one_death_rate(system_, populations[p])) {
      recycle_deaths(populations[p], system_.inputs().keeps_total[p], remaining, route_of_flow);
    }
  }
  for (std::size_t r = 0; r < routes.size(); ++r) {
    if (routes[r].from == outside) {
      move(routes[r], remaining[r]);
    } else {
      move(routes[r], routes[r].from, remaining[r]);
    }
  }
}

void LinearStep::recycle_deaths(const Population& population, Expr balanced, Vector& coefficients,
                                const std::vector<std::size_t>& route_of_flow) {
  const Expr zero = balanced.number(0);
  Vector births;
  for (const std::size_t f : population.births) births.push_back(coefficients[route_of_flow[f]]);
  const Expr born = sum(births);
  const std::size_t junction = matrix_.add_junction(groups_[population.members.front()],
                                                    births.size() == 1 ? zero.number(1) : born);
  const auto reroute = [&](std::size_t f, std::size_t Route::* end, Expr coefficient) {
    const std::size_t r = route_of_flow[f];
    Route route = system_.routes()[r];
    route.*end = junction;
    move(route, route.from, coefficient);
    coefficients[r] = select(balanced, zero, coefficients[r]);
  };
  for (const std::size_t f : population.deaths) {
    reroute(f, &Route::to, select(balanced, coefficients[route_of_flow[f]], zero));
  }
  for (std::size_t k = 0; k < births.size(); ++k) {
    reroute(population.births[k], &Route::from,
            births.size() == 1 ? zero.number(1) : ratio(births[k], born));
  }
}

Vector LinearStep::solve() {
  matrix_.factor();
  return system_.without_traces(matrix_.solve(known_));
}

Vector scale_all(Expr factor, const Vector& values) {
  Vector result;
  result.reserve(values.size());
  for (const Expr value : values) result.push_back(scale(factor, value));
  return result;
}

Vector patankar(const System& system, const Vector& rates, const Vector& weights) {
  Vector coefficients = scale_all(system.h(), rates);
  const Vector amounts = coefficients;
  const Vector gains = system.network().net(amounts);
  for (std::size_t r = 0; r < rates.size(); ++r) {
    const std::size_t j = system.routes()[r].from;
    if (j == outside) continue;
    const Expr weight =
        system.routes()[r].drains()
            ? system.network().drain_weight(j, weights[j], system.x()[j], gains[j], amounts)
            : weights[j];
    // An empty weight gives a coefficient that leaves nothing behind, or 0 if nothing flows.
    const Expr inverse = reciprocal(greater(std::numeric_limits<double>::min(), weight));
    coefficients[r] = lesser(1e100, coefficients[r] * inverse);
  }
  LinearStep step(system);
  step.move_patankar(coefficients, LinearStep::Recycle::Always);
  return step.solve();
}

Vector linearly_implicit(const System& system, Expr phi, const Vector& per_capita,
                         LinearStep::Recycle recycle) {
  LinearStep step(system);
  step.move_patankar(scale_all(phi, per_capita), recycle);
  return step.solve();
}

}  // namespace epistep
