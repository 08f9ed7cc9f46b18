#include "schemes/switching/convex_combination.hpp"

#include "graph/interval.hpp"
#include "graph/tape.hpp"

namespace epistep {
namespace {

/// The range of a formula over all truth values of its thresholds, but for those that are `known`.
Interval bounds(Expr formula, const ConvexCombination::Hooks& hooks,
                std::span<const Slot> known = {}, double value = 0) {
  return Tape(*formula.graph, formula.id).result<Interval>([&](Slot slot) {
    if (std::ranges::count(known, slot) > 0) return Interval(value);
    return hooks.is_threshold(slot) ? Interval(0, 1) : Interval(-1e150, 1e150);
  });
}

}  // namespace

ConvexCombination::Support ConvexCombination::support(Expr formula) {
  if (!formula.depends(on_weights)) return {};
  return supports_.of(formula.id, [&](const Node& node, const Memo<Support>::Operands& operands) {
    Support all;
    if (node.op == Op::Input && hooks_.is_threshold(node.slot())) all.slots.push_back(node.slot());
    for (const Support& each : operands) {
      std::vector<Slot> joined;
      std::ranges::set_union(all.slots, each.slots, std::back_inserter(joined));
      all.has_more |= each.has_more || joined.size() > Support::most;
      joined.resize(std::min(joined.size(), Support::most));
      all.slots = std::move(joined);
    }
    return all;
  });
}

/// With `or`, if it asks whether any of a sum of conditions holds, as `sum(open) > 0` does.
std::optional<Expr> ConvexCombination::as_disjunction(Expr comparison) const {
  const std::size_t side = comparison.operand(0).node().op == Op::Constant ? 1 : 0;
  const std::optional<double> bound = comparison.graph->value(comparison.operand(1 - side).id);
  Vector conditions;
  for (Vector pending{comparison.operand(side)}; !pending.empty();) {
    const Expr term = pending.back();
    pending.pop_back();
    if (term.node().op == Op::Add) {
      pending.insert(pending.end(), {term.operand(1), term.operand(0)});
    } else if (!bound || !is_condition(conditions.emplace_back(term))) {
      return {};
    }
  }
  const auto outcome = [&](Interval count) {
    const Interval other(bound.value());
    return apply(comparison.node().op, side == 0 ? count : other, side == 0 ? other : count, {});
  };
  const Interval some = outcome({1, static_cast<double>(conditions.size())});
  if (!some.is_point() || some.low == outcome(Interval(0)).low) return {};
  const Expr any = reduce(Op::Or, conditions);
  return some.low != 0 ? any : equal(any, 0);
}

/// As `sum(open) < 2` is by the first two that hold. Its cases then form a chain, and not a tree.
bool ConvexCombination::is_soon_decided(Expr comparison) {
  constexpr std::size_t most_tried = 3;
  const Support all = support(comparison);
  if (!is_truth(comparison.node().op) || all.has_more) return false;
  const auto tried = std::span(all.slots).first(std::min(all.slots.size(), most_tried));
  return bounds(comparison, hooks_, tried, 0).is_point() ||
         bounds(comparison, hooks_, tried, 1).is_point();
}

bool ConvexCombination::is_condition(Expr formula) const {
  const Node node = formula.node();
  return is_truth(node.op) || (node.op == Op::Input && hooks_.is_threshold(node.slot()));
}

Expr ConvexCombination::given(Expr formula, Slot threshold, bool holds) {
  const auto leaf = [&](Expr each) -> std::optional<Expr> {
    if (!reads_thresholds(each)) return each;
    const Node node = each.node();
    if (node.op == Op::Input && node.slot() == threshold) return each.number(holds ? 1 : 0);
    return {};
  };
  return GraphRewriter()(formula, leaf, hooks_.build);
}

/// The mean of a sum is the sum of the means. That of a product is their product only if the
/// factors read different thresholds; otherwise the cases of one are taken apart.
std::optional<Slot> ConvexCombination::threshold_to_expand(Expr formula) {
  const auto shared = [&](std::size_t k) -> std::optional<Slot> {
    const Support first = support(formula.operand(0));
    const Support other = support(formula.operand(k));
    if (first.has_more || other.has_more) is_multilinear = false;
    const auto found = std::ranges::find_first_of(first.slots, other.slots);
    return found == first.slots.end() ? std::nullopt : std::optional(*found);
  };
  const auto is_plain_condition = [&](std::size_t k) {
    return is_condition(formula.operand(k)) || !reads_thresholds(formula.operand(k));
  };
  switch (formula.node().op) {
    case Op::Add:
    case Op::Subtract:
    case Op::Negate: return {};
    case Op::Multiply: return shared(1);
    case Op::Divide:
    case Op::Ratio:
      if (!reads_thresholds(formula.operand(1))) return {};
      break;
    case Op::And:
    case Op::Or:
      if (is_plain_condition(0) && is_plain_condition(1)) return shared(1);
      break;
    case Op::Equal:
      if (formula.operand(1).is(0) && is_condition(formula.operand(0))) return {};
      break;
    case Op::Select:
      if (!is_plain_condition(0)) break;
      if (const auto slot = shared(1)) return slot;
      return shared(2);
    default: break;
  }
  constexpr std::size_t most_expanded = 4;
  const Support all = support(formula);
  if (all.slots.size() <= most_expanded || is_soon_decided(formula)) return all.slots[0];
  is_multilinear = false;
  if (is_truth(formula.node().op)) compared_as_weights.insert(all.slots.begin(), all.slots.end());
  return {};
}

/// A branch need not be finite where it is not taken, as `sqrt(x - 1)` in `if(x > 1, ...)`.
Expr ConvexCombination::blend(Expr weight, Expr yes, Expr no) {
  const auto term = [&](Expr share, Expr value) {
    if (!value.depends(~0U)) return share * value;
    const Expr counts =
        either(hooks_.at_step_start(share), equal(make(Op::Subtract, value, value), 0));
    return share * select(counts, value, value.number(0));
  };
  return term(weight, yes) + term(1 - weight, no);
}

Expr ConvexCombination::combine_operands(Expr formula, const GraphRewriter::Operands& means) {
  const auto share = [&](std::size_t k) {
    return is_condition(formula.operand(k)) ? means.at(k)
                                            : make(Op::NotEqual, means.at(k), formula.number(0));
  };
  const Op op = formula.node().op;
  if (op == Op::And) return share(0) * share(1);
  if (op == Op::Or) return 1 - (1 - share(0)) * (1 - share(1));
  if (op == Op::Equal && formula.operand(1).is(0)) return 1 - share(0);
  if (op == Op::Select && reads_thresholds(formula.operand(0)))
    return blend(share(0), means[1], means[2]);
  return GraphRewriter::remake(formula, means);
}

Expr ConvexCombination::combine(Expr formula, int depth) {
  constexpr int deepest = 8;
  const auto compares_numbers = [&](Expr each) {
    const Op op = each.node().op;
    return op >= Op::Less && op <= Op::NotEqual && !is_condition(each.operand(0));
  };
  const auto leaf = [&](Expr each) {
    return reads_thresholds(each) ? std::nullopt : std::optional(each);
  };
  return combined_(formula, leaf, [&](Expr each, const GraphRewriter::Operands& means) {
    const bool compares = compares_numbers(each);
    if (const Interval range = compares ? bounds(each, hooks_) : Interval(0, 1); range.is_point())
      return each.number(range.low);
    if (const auto any = compares ? as_disjunction(each) : std::nullopt)
      return combine(*any, depth + 1);
    const std::optional<Slot> slot = threshold_to_expand(each);
    const int next = compares && is_soon_decided(each) ? depth : depth + 1;
    if (slot && next > deepest) is_multilinear = false;
    if (!slot || next > deepest) return combine_operands(each, means);
    const Expr yes = combine(given(each, *slot, true), next);
    const Expr no = combine(given(each, *slot, false), next);
    const Expr weight{each.graph,
                      each.graph->input(*slot, static_cast<Dependence>(on_state | on_weights))};
    return yes.id == no.id ? yes : blend(weight, yes, no);
  });
}

}  // namespace epistep
