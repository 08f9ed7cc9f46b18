#include "schemes/switching/linked_drains.hpp"

#include "schemes/switching/switches.hpp"

namespace epistep {
namespace {

bool is_pool_condition(Slot slot) {
  return slot >= SwitchedNetwork::first_unknown && !Definition::is_lag(slot);
}

}  // namespace

LinkedDrains::LinkedDrains(const Network& network, const std::vector<bool>& empties, Expr step)
    : network_(network),
      empties_(empties),
      step_(step),
      facts_(network),
      inflows_(empties.size(), step.number(0)),
      mean_(*step.graph,
            {is_pool_condition, [](Expr weight) { return weight; }, GraphRewriter::remake}) {
  const Graph& graph = *step.graph;
  for (const NodeId id : graph.reachable(ids(network.rates()))) {
    if (graph[id].op != Op::Ratio) continue;
    if (const auto pool = pool_of(Expr{step.graph, id}.operand(1)))
      pools_[*pool].is_shared_out = true;
  }
  GraphRewriter with_all;
  for (const Route& route : network.routes()) {
    const NodeId rate = rewrite(with_all, route.rate, false).id;
    const auto reads_none = [&](NodeId id) { return !graph.depends(id, on_weights); };
    for (const NodeId id : reachable_above(graph, {&rate, 1}, reads_none)) {
      if (graph[id].op != Op::Input || reads_none(id)) continue;
      const std::size_t pool = graph[id].slot() - SwitchedNetwork::first_unknown;
      if (!std::ranges::binary_search(pools_[pool].members, route.from)) linked_.insert(pool);
    }
  }
  for (const Route& route : network.routes()) {
    if (any() && route.to != outside) inflows_[route.to] += route.rate;
  }
}

std::vector<bool> LinkedDrains::followed() const {
  std::vector<bool> result(empties_.size());
  for (const std::size_t pool : linked_) {
    for (const std::size_t i : pools_[pool].members) result[i] = true;
  }
  return result;
}

std::optional<std::size_t> LinkedDrains::pool_of(Expr total) {
  if (!facts_(total).is_total) return {};
  const auto [known, is_new] = by_total_.try_emplace(total.id);
  if (!is_new) return known->second;
  const Definition& model = network_.model();
  std::vector<std::size_t> members;
  for (const Slot slot : model.graph.inputs(total.id)) {
    if (!model.is_state(slot)) continue;
    if (!empties_[members.emplace_back(model.state_index(slot))]) return {};
  }
  const auto [place, is_first] = by_members_.try_emplace(members, pools_.size());
  if (is_first) pools_.push_back({members});
  return known->second = place->second;
}

/// `total > 0`. Unless they share out a demand, its members empty one by one.
std::optional<Expr> LinkedDrains::is_occupied(Expr total, bool only_linked) {
  const std::optional<std::size_t> pool = pool_of(total);
  if (!pool) return {};
  const std::vector<std::size_t> members = pools_[*pool].members;
  if (members.size() == 1 || pools_[*pool].is_shared_out) {
    if (only_linked && !linked_.contains(*pool)) return {};
    return SwitchedNetwork::unknown(*total.graph, *pool);
  }
  Vector each;
  for (const std::size_t i : members) {
    const Expr size = network_.model().state(i);
    each.push_back(is_occupied(size, only_linked).value_or(0 < size));
  }
  return reduce(Op::Or, each);
}

Expr LinkedDrains::rewrite(GraphRewriter& rewriter, Expr formula, bool only_linked) {
  const Definition& model = network_.model();
  const auto build = [&](Expr old, const GraphRewriter::Operands& x) {
    const Op op = old.node().op;
    const Expr plain = GraphRewriter::remake(old, x);
    const bool is_equality = op == Op::Equal || op == Op::NotEqual;
    const bool reads_second = op == Op::Ratio || ((op == Op::Less || is_equality) && x[0].is(0));
    if (!reads_second && !((op == Op::LessEqual || is_equality) && x[1].is(0))) return plain;
    const std::optional<Expr> occupied = is_occupied(x[reads_second ? 1 : 0], only_linked);
    if (!occupied) return plain;
    if (op != Op::Ratio)
      return op == Op::Less || op == Op::NotEqual ? *occupied : equal(*occupied, 0);
    if (!only_linked) return *occupied * plain;
    // The shares are those of what the members hold and get within the step.
    Pool& own = pools_[pool_of(x[1]).value()];
    return *occupied * own.with_inflows(plain, [&](Expr each) -> std::optional<Expr> {
      const Slot slot = each.node().slot();
      if (!each.depends(on_state)) return each;
      if (each.node().op != Op::Input || !model.is_state(slot) ||
          !std::ranges::binary_search(own.members, model.state_index(slot)))
        return {};
      return each + step_ * inflows_[model.state_index(slot)];
    });
  };
  return rewriter(
      formula,
      [](Expr each) { return each.depends(on_state) ? std::nullopt : std::optional(each); }, build);
}

Expr LinkedDrains::with_conditions(Expr formula) { return rewrite(conditions_, formula, true); }

Expr LinkedDrains::with_weights(Expr formula, int depth) {
  return GraphRewriter()(mean_.of(formula), [&](Expr each) -> std::optional<Expr> {
    if (!each.depends(on_weights)) return each;
    if (each.node().op != Op::Input) return {};
    return weight(each.node().slot() - SwitchedNetwork::first_unknown, depth + 1);
  });
}

/// The weight at which the step takes just what the pool holds and gets.
Expr LinkedDrains::weight(std::size_t pool, int depth) {
  constexpr int deepest = 200;
  std::optional<Expr>& known = pools_[pool].weight;
  if (known) return *known;
  // Where pools depend on one another, the later ones take this one to meet its demand.
  known = step_.number(1);
  if (depth > deepest) return *known;
  Definition& model = network_.model();
  const std::vector<std::size_t>& members = pools_[pool].members;
  Vector contents;
  Vector gains{model.number(0)};
  for (const std::size_t i : members) {
    contents.push_back(model.state(i));
    for (const std::size_t r : network_.entering(i)) gains.push_back(network_.routes()[r].rate);
    for (const std::size_t r : network_.leaving(i)) {
      if (network_.routes()[r].drains()) gains.push_back(-network_.routes()[r].rate);
    }
  }
  const Slot condition = SwitchedNetwork::unknown(model.graph, pool).node().slot();
  const auto left_if = [&](bool holds) {
    return sum(contents) + step_ * with_weights(mean_.given(sum(gains), condition, holds), depth);
  };
  const Expr most = left_if(false);
  const Expr least = left_if(true);
  known =
      select(0 < least, model.number(1), select(0 < most, most / (most - least), model.number(0)));
  return *known;
}

}  // namespace epistep
