#include "schemes/network.hpp"

#include <algorithm>
#include <numeric>

#include "graph/rewrite.hpp"
#include "schemes/switching/linked_drains.hpp"
#include "support/huge_pages.hpp"

namespace epistep {
namespace {

/// As good as empty, yet safe to divide by.
constexpr double trace = 1e-300;

bool is_open(const std::vector<Population>& populations, std::size_t state) {
  return std::ranges::any_of(populations, [&](const Population& each) {
    return each.kind == Population::Kind::Open && std::ranges::binary_search(each.members, state);
  });
}

}  // namespace

Network::Network(Definition& model, std::optional<Expr> fixed_step, bool positive)
    : model_(model),
      adaptive_(!fixed_step),
      empties_(model.states.size()),
      followed_(model.states.size()),
      populations_(find_populations(model)),
      held_(model.states.size(), model.number(0)) {
  std::vector<std::vector<std::size_t>> counters(model.flows.size());
  std::map<std::size_t, std::vector<std::size_t>> of_arrivals;
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    for (const std::size_t f : model.states[i].counted_flows) counters[f].push_back(i);
    for (const std::size_t f : model.states[i].counted_arrivals) of_arrivals[f].push_back(i);
  }
  const std::vector<RateForm> forms = rate_forms(model);
  for (std::size_t f = 0; f < forms.size(); ++f)
    add_routes(f, forms[f], fixed_step, counters[f],
               model.flows[f].delay ? of_arrivals[f] : std::vector<std::size_t>());

  for (std::size_t r = 0, count = routes_.size(); r < count && fixed_step && positive; ++r) {
    const std::size_t f = routes_[r].flow;
    if (forms[f].crowding && is_open(populations_, routes_[r].to))
      split_birth(r, *forms[f].crowding, *fixed_step);
  }
  std::ranges::sort(rate_checks_, {}, &Expr::id);
  rate_checks_.erase(std::ranges::unique(rate_checks_, {}, &Expr::id).begin(), rate_checks_.end());
  entering_.resize(model.states.size());
  leaving_.resize(model.states.size());
  for (std::size_t r = 0; r < routes_.size(); ++r) {
    if (routes_[r].to != outside) entering_[routes_[r].to].push_back(r);
    if (routes_[r].from != outside) leaving_[routes_[r].from].push_back(r);
  }
  if (std::ranges::none_of(routes_, &Route::drains)) return;
  FactsOfGraph facts(*this);
  for (const Route& route : routes_) {
    const auto is_leaf = [&](NodeId id) { return facts.is_long_sum(model.expr(id)); };
    const NodeId source = route.drains() ? model.state(route.from).id : 0;
    ignores_source_.push_back(
        !route.drains() ||
        std::ranges::count(reachable_above(model.graph, {&route.rate.id, 1}, is_leaf), source) ==
            0);
  }
  if (fixed_step && positive) prepare_emptying(*fixed_step);
}

/// A step that is short beside the crowding cannot overshoot, and keeps the birth as it is.
void Network::split_birth(std::size_t birth, Expr crowding, Expr step) {
  Route loss = routes_[birth];
  loss.from = std::exchange(loss.to, outside);
  loss.per_capita = select(1 < step * crowding, crowding, step.number(0));
  loss.rate = *loss.per_capita * model_.state(loss.from);
  loss.takes_back = true;
  routes_[birth].rate += loss.rate;
  routes_.push_back(loss);
}

/// A root asks nothing of an empty source, and only brings it ever closer to 0.
void Network::prepare_emptying(Expr step) {
  FactsOfGraph facts(*this);
  for (std::size_t j = 0; j < empties_.size(); ++j) {
    const auto drains = [&](std::size_t r) { return routes_[r].drains(); };
    const auto by_root = [&](std::size_t r) {
      return drains(r) && facts(routes_[r].rate).has_root;
    };
    empties_[j] =
        std::ranges::any_of(leaving_[j], drains) && std::ranges::none_of(leaving_[j], by_root);
  }
  LinkedDrains linked(*this, empties_, step);
  if (!linked.any()) return ask_of_empty_sources();
  followed_ = linked.followed();
  for (Route& route : routes_) route.rate = linked.with_conditions(route.rate);
  ask_of_empty_sources();
  Vector weighted;
  Vector per_capita;
  for (const Route& route : routes_) {
    weighted.push_back(linked.with_weights(route.rate));
    per_capita.push_back(route.per_capita
                             ? linked.with_weights(linked.with_conditions(*route.per_capita))
                             : weighted.back());
  }
  replace_rates(weighted, per_capita, held_);
}

/// The demand on an empty source is that on an almost empty one, as `if(S > 0, 300, 0)` and
/// `S[a] / sum(S)` need.
void Network::ask_of_empty_sources() {
  constexpr double almost_empty = 1e-200;
  FactsOfGraph facts(*this);
  GraphRewriter in_shares;
  const auto any_source = [&](Expr each) -> std::optional<Expr> {
    if (!each.depends(on_state) || is_truth(each.node().op)) return each;
    const Slot slot = each.node().slot();
    if (each.node().op != Op::Input || !model_.is_state(slot)) return {};
    return empties_[model_.state_index(slot)] ? greater(almost_empty, each) : each;
  };
  for (Route& route : routes_) {
    if (!route.drains() || !empties_[route.from]) continue;
    const Expr source = model_.state(route.from);
    const auto own_source = [&](Expr each) -> std::optional<Expr> {
      if (each.id == source.id) return greater(almost_empty, each);
      return each.depends(on_state) && !facts.is_long_sum(each) ? std::nullopt
                                                                : std::optional(each);
    };
    route.rate = GraphRewriter()(
        route.rate,
        [&](Expr each) -> std::optional<Expr> {
          if (is_truth(each.node().op)) return GraphRewriter()(each, own_source);
          return each.depends(on_state) && !facts.is_long_sum(each) ? std::nullopt
                                                                    : std::optional(each);
        },
        [&](Expr old, const GraphRewriter::Operands& x) {
          const Expr made = GraphRewriter::remake(old, x);
          return old.node().op == Op::Ratio && facts(x[1]).is_total ? in_shares(made, any_source)
                                                                    : made;
        });
  }
}

Vector Network::demands() const {
  Vector result(empties_.size(), model_.number(0));
  for (const Route& route : routes_) {
    if (route.drains() && empties_[route.from]) result[route.from] += route.rate;
  }
  return result;
}

void Network::add_routes(std::size_t f, const RateForm& form, std::optional<Expr> fixed_step,
                         const std::vector<std::size_t>& counters,
                         const std::vector<std::size_t>& of_arrivals) {
  const Flow& flow = model_.flows[f];
  rate_checks_.insert(rate_checks_.end(), form.rate_checks.begin(), form.rate_checks.end());
  const auto add_share = [&](std::size_t to, Expr share) {
    Route route{f, flow.from, to, counters, scale(share, form.rate), {}};
    if (form.per_capita) route.per_capita = scale(share, *form.per_capita);
    if (to != outside)
      route.counters.insert(route.counters.end(), of_arrivals.begin(), of_arrivals.end());
    if (!share.is(0)) append_in_huge_pages(routes_, std::move(route));
  };
  if (!flow.delay) {
    add_share(flow.to, model_.number(1));
    return;
  }
  const Expr delay = model_.expr(*flow.delay);
  const Expr survival = model_.expr(flow.survival);
  const Expr at_once = !fixed_step               ? equal(delay, 0)
                       : model_.varies(delay.id) ? model_.number(0)
                                                 : greater(1 - ratio(delay, *fixed_step), 0);
  add_share(flow.to, survival * at_once);
  add_share(outside, 1 - survival * at_once);
  const Expr due = model_.expr(model_.graph.input(first_arrival_slot + f, on_state));
  routes_.push_back({f, outside, flow.to, of_arrivals, survival * due, {}});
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
    for (const std::size_t counter : route.counters) gains[counter] += route.counted(amounts[r]);
  }
  for (std::size_t i = 0; i < gains.size(); ++i) gains[i] -= losses[i];
  return gains;
}

Expr Network::drain_weight(std::size_t j, Expr weight, Expr start, Expr gain,
                           const Vector& amounts) const {
  const auto ignores_source = [&](std::size_t r) -> bool { return ignores_source_[r]; };
  // Patankar's weight is poor while a flow is large beside its source, and adaptive steps would
  // crawl. Weighed by its explicit prediction, a constant flow is exact for as long as it can be.
  if (adaptive_ && std::ranges::all_of(leaving_[j], ignores_source)) return start + gain;
  // By its own size, an empty compartment would pass on all that it gets and never fill. So one
  // that would more than double is weighed by its gain, which is exact from empty.
  if (!empties_[j]) return greater(gain, weight);
  // If the draining flows alone ask for all that it holds and gets, they take just that.
  Expr left = start;
  for (const std::size_t r : entering_[j]) left += amounts[r];
  const Expr supply = left;
  for (const std::size_t r : leaving_[j])
    left -= routes_[r].drains() ? amounts[r] : start.number(0);
  // Where other flows follow them, they must move what they ask for, however little is left.
  if (followed_[j]) return select(left <= 1e-9 * supply, start.number(0), start + gain);
  return select(left <= 0, start.number(0), greater(gain, weight));
}

Vector Network::per_capita_rates(Expr phi) const {
  Vector result = rates();
  Vector amounts;
  if (!ignores_source_.empty()) {
    for (const Route& route : routes_) amounts.push_back(phi * route.rate);
  }
  for (std::size_t r = 0; r < routes_.size(); ++r)
    result[r] = routes_[r].per_capita.value_or(result[r]);
  for (std::size_t j = 0; j < leaving_.size(); ++j) {
    if (std::ranges::none_of(leaving_[j], [&](std::size_t r) { return routes_[r].drains(); }))
      continue;
    Expr in = model_.number(0);
    Expr out = in;
    for (const std::size_t r : entering_[j]) in += routes_[r].rate;
    for (const std::size_t r : leaving_[j]) out += routes_[r].rate;
    // q stays finite, at a size that leaves nothing behind.
    const Expr size = model_.state(j);
    const Expr weight =
        greater(drain_weight(j, size, size, phi * (in - out), amounts), 1e-100 * phi * out + trace);
    for (const std::size_t r : leaving_[j]) {
      if (routes_[r].drains()) result[r] = routes_[r].rate / weight;
    }
  }
  return result;
}

Vector Network::derivative() const {
  Vector result = net(rates());
  // What enters a held state equals what leaves it, and their difference would be only rounding.
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = select(held_[i], model_.number(0), result[i]);
  return result;
}

void Network::replace_rates(const Vector& rates, const Vector& per_capita, Vector held) {
  for (std::size_t r = 0; r < routes_.size(); ++r) {
    routes_[r].rate = rates[r];
    if (routes_[r].per_capita) routes_[r].per_capita = per_capita[r];
  }
  held_ = std::move(held);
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
