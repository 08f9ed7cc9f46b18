#include "schemes/network.hpp"

#include <algorithm>
#include <numeric>

namespace epistep {
namespace {

/// As good as empty, yet safe to divide by.
constexpr double trace = 1e-300;

}  // namespace

Network::Network(Definition& model, std::optional<Expr> fixed_step)
    : model_(model), populations_(find_populations(model)) {
  std::vector<std::vector<std::size_t>> counters(model.flows.size());
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    for (const std::size_t f : model.states[i].counted_flows) counters[f].push_back(i);
  }
  const std::vector<RateForm> forms = rate_forms(model);
  for (std::size_t f = 0; f < forms.size(); ++f) add_routes(f, forms[f], fixed_step, counters[f]);

  std::ranges::sort(witnesses_, {}, &Expr::id);
  witnesses_.erase(std::ranges::unique(witnesses_, {}, &Expr::id).begin(), witnesses_.end());
  entering_.resize(model.states.size());
  leaving_.resize(model.states.size());
  for (std::size_t r = 0; r < routes_.size(); ++r) {
    if (routes_[r].to != outside) entering_[routes_[r].to].push_back(r);
    if (routes_[r].from != outside) leaving_[routes_[r].from].push_back(r);
  }
}

void Network::add_routes(std::size_t f, const RateForm& form, std::optional<Expr> fixed_step,
                         const std::vector<std::size_t>& counters) {
  const Flow& flow = model_.flows[f];
  witnesses_.insert(witnesses_.end(), form.witnesses.begin(), form.witnesses.end());
  const auto add_share = [&](std::size_t to, Expr share) {
    Route route{f, flow.from, to, counters, scale(share, form.rate), {}};
    if (form.per_capita) route.per_capita = scale(share, *form.per_capita);
    if (!share.is(0)) routes_.push_back(route);
  };
  if (!flow.delay) {
    add_share(flow.to, model_.number(1));
    return;
  }
  const Expr delay = model_.expr(*flow.delay);
  const Expr survival = model_.expr(flow.survival);
  const Expr at_once = fixed_step ? greater(1 - ratio(delay, *fixed_step), 0) : equal(delay, 0);
  add_share(flow.to, survival * at_once);
  add_share(outside, 1 - survival * at_once);
  const Expr due = model_.expr(model_.graph.input(first_arrival_slot + f, on_state));
  routes_.push_back({f, outside, flow.to, {}, survival * due, {}});
  witnesses_.insert(witnesses_.end(), {survival, 1 - survival});
}

Vector Network::rates() const {
  Vector result;
  result.reserve(routes_.size());
  for (const Route& route : routes_) result.push_back(route.rate);
  return result;
}

Vector Network::net(const Vector& amounts) const {
  const Expr zero = model_.number(0);
  Vector gains(model_.states.size(), zero);
  Vector losses = gains;
  for (std::size_t r = 0; r < routes_.size(); ++r) {
    const Route& route = routes_[r];
    if (route.from != outside) losses[route.from] += amounts[r];
    if (route.to != outside) gains[route.to] += amounts[r];
    for (const std::size_t counter : route.counters) gains[counter] += amounts[r];
  }
  for (std::size_t i = 0; i < gains.size(); ++i) gains[i] -= losses[i];
  return gains;
}

Vector Network::per_capita_rates(Expr phi) const {
  Vector result = rates();
  for (std::size_t r = 0; r < routes_.size(); ++r)
    result[r] = routes_[r].per_capita.value_or(result[r]);
  for (const std::size_t j : drained_compartments()) {
    Expr in = model_.number(0);
    Expr out = in;
    for (const std::size_t r : entering_[j]) in += routes_[r].rate;
    for (const std::size_t r : leaving_[j]) out += routes_[r].rate;
    // q = F / x_j. But with that, an empty compartment would pass on all that it gets and never
    // fill. So one that would more than double is weighed by its gain, which is exact from empty.
    // And q stays finite, at a size that leaves nothing behind.
    const Expr weight =
        greater(greater(model_.state(j), phi * (in - out)), 1e-100 * phi * out + trace);
    for (const std::size_t r : leaving_[j]) {
      if (routes_[r].drains()) result[r] = routes_[r].rate / weight;
    }
  }
  return result;
}

/// Those with a draining flow, each after the others that drain into it (as far as cycles allow).
std::vector<std::size_t> Network::drained_compartments() const {
  std::vector<std::size_t> order;
  std::vector<int> visits(model_.states.size());
  std::vector<std::size_t> pending;
  for (const Route& route : routes_) {
    if (route.drains()) pending.push_back(route.from);
  }
  while (!pending.empty()) {
    const std::size_t j = pending.back();
    if (visits[j]++ > 0) {
      if (visits[j] == 2) order.push_back(j);
      pending.pop_back();
      continue;
    }
    for (const std::size_t r : entering_[j]) {
      if (routes_[r].drains() && visits[routes_[r].from] == 0) pending.push_back(routes_[r].from);
    }
  }
  return order;
}

Network::Limited Network::limited() const {
  const Expr zero = model_.number(0);
  Limited result{rates(), {}, Vector(model_.states.size(), zero)};
  std::vector<bool> settled(routes_.size());
  std::vector<std::vector<std::size_t>> unsettled_entries(model_.states.size());
  const std::vector<std::size_t> drained = drained_compartments();
  for (const std::size_t j : drained) {
    const Expr size = model_.state(j);
    const Expr empty = equal(size, 0);
    Expr in = zero;
    Expr out = zero;
    for (const std::size_t r : entering_[j]) {
      if (routes_[r].drains() && !settled[r]) {
        unsettled_entries[j].push_back(r);
      } else {
        in += result.rates[r];
      }
    }
    for (const std::size_t r : leaving_[j]) {
      if (!routes_[r].drains()) continue;
      // The demand on an empty source is that on an almost empty one: see `if(S > 0, 300, 0)`.
      result.rates[r] = substitute(result.rates[r], [&](Expr input) {
        return input.id == size.id ? select(empty, size.number(trace), size) : input;
      });
      out += result.rates[r];
    }
    result.held_empty[j] = both(empty, in < out);
    for (const std::size_t r : leaving_[j]) {
      if (!routes_[r].drains()) continue;
      result.rates[r] = select(result.held_empty[j], result.rates[r] / out * in, result.rates[r]);
      settled[r] = true;
    }
  }
  result.derivative = net(result.rates);
  for (const std::size_t j : drained) {
    // In and out are equal by construction; computing their difference would leave rounding.
    Expr rest = zero;
    for (const std::size_t r : unsettled_entries[j]) rest += result.rates[r];
    result.derivative[j] = select(result.held_empty[j], rest, result.derivative[j]);
  }
  return result;
}

std::vector<std::size_t> Network::groups() const {
  std::vector<std::size_t> result(model_.states.size());
  std::iota(result.begin(), result.end(), 0);
  for (const Population& population : populations_) {
    for (const std::size_t i : population.members) result[i] = population.members.front();
  }
  return result;
}

}  // namespace epistep
