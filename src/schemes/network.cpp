#include "schemes/network.hpp"

#include <algorithm>
#include <numeric>

namespace epistep {
namespace {

/// As good as empty, yet safe to divide by.
constexpr double trace = 1e-300;

/// By node: whether it takes a root or a power of the state.
std::vector<bool> find_roots_of_states(const Graph& graph) {
  std::vector<bool> found(graph.size());
  for (NodeId id = 0; id < found.size(); ++id) {
    const Node node = graph[id];
    if (!graph.depends(id, on_state)) continue;
    found[id] =
        node.op == Op::Sqrt || node.op == Op::Power ||
        std::ranges::any_of(node.operands(), [&](NodeId each) -> bool { return found[each]; });
  }
  return found;
}

}  // namespace

Network::Network(Definition& model, std::optional<Expr> fixed_step)
    : model_(model), adaptive_(!fixed_step), populations_(find_populations(model)) {
  std::vector<std::vector<std::size_t>> counters(model.flows.size());
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    for (const std::size_t f : model.states[i].counted_flows) counters[f].push_back(i);
  }
  const std::vector<RateForm> forms = rate_forms(model);
  for (std::size_t f = 0; f < forms.size(); ++f) add_routes(f, forms[f], fixed_step, counters[f]);

  std::ranges::sort(rate_checks_, {}, &Expr::id);
  rate_checks_.erase(std::ranges::unique(rate_checks_, {}, &Expr::id).begin(), rate_checks_.end());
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
  rate_checks_.insert(rate_checks_.end(), form.rate_checks.begin(), form.rate_checks.end());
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
  rate_checks_.insert(rate_checks_.end(), {survival, 1 - survival});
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

Expr Network::drain_weight(std::size_t j, Expr weight, Expr start, Expr gain) const {
  const auto ignores_source = [&](std::size_t r) {
    return !routes_[r].drains() ||
           !std::ranges::binary_search(model_.graph.inputs(routes_[r].rate.id),
                                       model_.state_slot(j));
  };
  // Patankar's weight is poor while a flow is large beside its source, and adaptive steps would
  // crawl. Weighed by its explicit prediction, a constant flow is exact for as long as it can be.
  if (adaptive_ && std::ranges::all_of(leaving_[j], ignores_source)) return start + gain;
  // By its own size, an empty compartment would pass on all that it gets and never fill. So one
  // that would more than double is weighed by its gain, which is exact from empty.
  return greater(gain, weight);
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
    // q stays finite, at a size that leaves nothing behind.
    const Expr size = model_.state(j);
    const Expr weight =
        greater(drain_weight(j, size, size, phi * (in - out)), 1e-100 * phi * out + trace);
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

/// The rate that a route would have if its source could supply it.
Expr Network::demand(const Route& route, bool has_root) const {
  Expr rate = route.rate;
  if (has_root) {
    // A stage may stray below zero where no step does, and sqrt(S) must have a value there.
    rate = substitute(rate, [&](Expr input) {
      return model_.is_compartment(input.node().slot()) ? greater(0, input) : input;
    });
  }
  if (!route.drains()) return rate;
  // The demand on an empty source is that on an almost empty one: see `if(S > 0, 300, 0)`.
  const Expr size = model_.state(route.from);
  const Expr empty = equal(size, 0);
  const Expr asked = substitute(rate, [&](Expr input) {
    return input.id == size.id ? select(empty, size.number(trace), size) : input;
  });
  // But that of sqrt(S) is none.
  return asked.id == rate.id ? rate
                             : select(both(empty, magnitude(asked) < 1e-60), size.number(0), asked);
}

Network::Limited Network::limited() const {
  const Vector zeros(model_.states.size(), model_.number(0));
  Vector demands;
  const std::vector<bool> has_root = find_roots_of_states(model_.graph);
  for (const Route& route : routes_) demands.push_back(demand(route, has_root[route.rate.id]));
  Limited result{demands, {}, zeros, zeros};
  const std::vector<std::size_t> drained = drained_compartments();
  std::vector<std::size_t> place(zeros.size());
  for (std::size_t k = 0; k < drained.size(); ++k) place[drained[k]] = k;
  // Where draining flows form a circle, one is needed before it is known. At first it counts only
  // while its source lasts, and further passes bring it up to its value.
  const auto runs_back = [&](std::size_t r) {
    const Route& route = routes_[r];
    return route.drains() && route.to != outside && place[route.from] >= place[route.to];
  };
  int passes = 1;
  for (const std::size_t j : drained) {
    for (const std::size_t r : entering_[j]) {
      if (!runs_back(r)) continue;
      result.rates[r] = select(model_.state(routes_[r].from), demands[r], zeros[0]);
      passes = 4;
    }
  }
  Vector assumed;
  for (; passes > 0; --passes) {
    assumed = result.rates;
    for (const std::size_t j : drained) {
      Expr in = zeros[0];
      Expr out = in;
      for (const std::size_t r : entering_[j]) in += result.rates[r];
      for (const std::size_t r : leaving_[j]) out += routes_[r].drains() ? demands[r] : zeros[0];
      result.falls_short[j] = in < out;
      result.held_empty[j] = both(equal(model_.state(j), 0), in < out);
      for (const std::size_t r : leaving_[j]) {
        if (routes_[r].drains())
          result.rates[r] = select(result.held_empty[j], demands[r] / out * in, demands[r]);
      }
    }
  }
  result.derivative = net(result.rates);
  for (const std::size_t j : drained) {
    // In and out are equal by construction; computing their difference would leave rounding.
    Expr rest = zeros[0];
    for (const std::size_t r : entering_[j])
      rest += runs_back(r) ? result.rates[r] - assumed[r] : zeros[0];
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
