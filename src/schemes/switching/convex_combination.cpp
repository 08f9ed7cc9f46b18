#include "schemes/switching/convex_combination.hpp"

namespace epistep {

ConvexCombination::Support ConvexCombination::support(Expr formula) {
  if (!formula.depends(on_weights)) return {};
  return supports_.of(formula.id, [&](const Node& node, const Memo<Support>::Operands& operands) {
    Support all;
    const auto add = [&](Slot slot) {
      if (all.count > Support::most || std::ranges::count(all.listed(), slot) > 0) return;
      if (all.count < Support::most) all.slots.at(all.count) = slot;
      ++all.count;
    };
    if (node.op == Op::Input && hooks_.is_threshold(node.slot())) add(node.slot());
    for (const Support& each : operands) {
      std::ranges::for_each(each.listed(), add);
      if (each.count > Support::most) all.count = each.count;
    }
    return all;
  });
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
    if (first.count > Support::most || other.count > Support::most) is_multilinear = false;
    const auto found = std::ranges::find_first_of(first.listed(), other.listed());
    return found == first.listed().end() ? std::nullopt : std::optional(*found);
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
  if (all.count <= most_expanded) return all.slots[0];
  is_multilinear = false;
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
  const auto leaf = [&](Expr each) {
    return reads_thresholds(each) ? std::nullopt : std::optional(each);
  };
  return combined_(formula, leaf, [&](Expr each, const GraphRewriter::Operands& means) {
    const std::optional<Slot> slot = threshold_to_expand(each);
    if (slot && depth == deepest) is_multilinear = false;
    if (!slot || depth == deepest) return combine_operands(each, means);
    const Expr yes = combine(given(each, *slot, true), depth + 1);
    const Expr no = combine(given(each, *slot, false), depth + 1);
    const Expr weight{each.graph,
                      each.graph->input(*slot, static_cast<Dependence>(on_state | on_weights))};
    return yes.id == no.id ? yes : blend(weight, yes, no);
  });
}

}  // namespace epistep
