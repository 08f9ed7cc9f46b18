#include "analysis/region.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "support/text.hpp"

namespace epistep {
namespace {

using Affine = Region::Affine;

Affine plus(Affine a, double factor, const Affine& b) {
  a.constant += factor * b.constant;
  for (const auto& [state, slope] : b.slopes) a.slopes[state] += factor * slope;
  std::erase_if(a.slopes, [](const auto& entry) { return entry.second == 0; });
  return a;
}

double slope_of(const Affine& form, std::size_t state) {
  const auto found = form.slopes.find(state);
  return found == form.slopes.end() ? 0 : found->second;
}

/// The least k with part <= k whole, term by term, if neither has a negative term.
std::optional<double> largest_share(const Affine& part, const Affine& whole) {
  if (part.constant != 0 || whole.constant < 0) return {};
  if (std::ranges::any_of(whole.slopes, [](const auto& entry) { return entry.second < 0; }))
    return {};
  double share = 0;
  for (const auto& [state, slope] : part.slopes) {
    if (slope < 0 || slope_of(whole, state) == 0) return {};
    share = std::max(share, slope / slope_of(whole, state));
  }
  return share;
}

}  // namespace

Region::Region(const Field& field) : field_(field) {
  for (const Field::Group& group : field.populations) {
    if (const auto range = total_range(group)) totals_.push_back(*range);
  }
}

std::optional<Affine> Region::affine(Expr formula) const {
  if (formula.is_fixed()) return Affine{field_.value(formula, {}), {}};
  if (const auto known = forms_.find(formula.id); known != forms_.end()) return known->second;
  // Operands come first, so a long sum needs no deep recursion.
  for (const NodeId id : formula.graph->reachable({&formula.id, 1})) {
    const Expr node{formula.graph, id};
    if (node.is_fixed() || forms_.contains(id)) continue;
    const Op op = node.node().op;
    std::optional<Affine> form;
    if (op == Op::Input) form = Affine{0, {{field_.model.state_index(node.node().slot()), 1}}};
    const auto operand = [&](std::size_t k) {
      return node.operand(k).is_fixed() ? affine(node.operand(k)) : forms_.at(node.operand(k).id);
    };
    const std::optional<Affine> a = op == Op::Input ? std::nullopt : operand(0);
    const std::optional<Affine> b = arity(op) == 2 ? operand(1) : std::nullopt;
    if (a && op == Op::Negate) form = plus({}, -1, *a);
    if (a && b && (op == Op::Add || op == Op::Subtract))
      form = plus(*a, op == Op::Add ? 1 : -1, *b);
    if (a && b && op == Op::Multiply && a->slopes.empty()) form = plus({}, a->constant, *b);
    if (a && b && op == Op::Multiply && b->slopes.empty()) form = plus({}, b->constant, *a);
    if (a && b && (op == Op::Divide || op == Op::Ratio) && b->slopes.empty() && b->constant != 0)
      form = plus({}, 1 / b->constant, *a);
    forms_[id] = form;
  }
  return forms_.at(formula.id);
}

/// From N' = c - sum of d_i x_i, as in (16) to (19) of Anguelov et al.
std::optional<Interval> Region::total_range(const Field::Group& group) const {
  const auto counts = [&](std::size_t i) {
    return std::ranges::binary_search(group.members, i) && !field_.accumulates[i];
  };
  Affine change;
  for (const Flow& flow : field_.model.flows) {
    if (counts(flow.from) == counts(flow.to) && field_.model.graph.is(flow.survival, 1)) continue;
    const std::optional<Affine> rate = affine(field_.model.expr(flow.rate));
    if (!rate || flow.delay) return {};
    change = plus(change, counts(flow.to) ? 1 : -1, *rate);
  }
  if (group.is_conserved) return Interval(group.total_at_start);
  if (change.constant < 0 ||
      std::ranges::any_of(change.slopes, [&](const auto& entry) { return !counts(entry.first); }))
    return {};
  std::vector<double> losses;
  for (const std::size_t i : group.members) {
    if (counts(i)) losses.push_back(-slope_of(change, i));
  }
  if (losses.empty()) return {};
  const auto [least, most] = std::ranges::minmax(losses);
  if (change.constant == 0 && least >= 0) return Interval(0, group.total_at_start);
  if (least <= 0) return {};
  return Interval(change.constant / most, change.constant / least);
}

std::string Region::text() const {
  std::vector<std::string> parts;
  for (std::size_t p = 0; p < totals_.size(); ++p) {
    std::vector<std::string> names;
    bool has_stages = false;
    for (const std::size_t i : field_.populations[p].members) {
      if (field_.accumulates[i]) continue;
      const State& state = field_.model.states[i];
      has_stages |= state.is_hidden();
      if (!state.is_hidden()) names.push_back(state.name);
    }
    if (names.size() > 6) names = {names[0], names[1], "...", names.back()};
    if (has_stages) names.emplace_back("those in transit");
    const auto [low, high] = totals_[p];
    parts.push_back(low == high ? fmt::format("{} = {}", join(names, " + "), short_text(low))
                                : fmt::format("{} <= {} <= {}", short_text(low), join(names, " + "),
                                              short_text(high)));
  }
  if (parts.size() > 4) parts = {parts[0], parts[1], "and so on"};
  return join(parts, ", ");
}

Interval Region::bound_of_affine(const Affine& form) const {
  Interval sum(form.constant);
  for (std::size_t p = 0; p < totals_.size(); ++p) {
    std::vector<double> slopes;
    for (const std::size_t i : field_.populations[p].members) {
      if (!field_.accumulates[i]) slopes.push_back(slope_of(form, i));
    }
    const auto [least, most] = std::ranges::minmax(slopes);
    sum = apply(Op::MultiplyAdd, Interval(least, most), totals_[p], sum);
  }
  return sum;
}

Interval Region::bound_of_product(Expr product) const {
  std::array<Vector, 2> sides;
  std::vector<std::pair<Expr, std::size_t>> pending{{product, 0}};
  for (int visits = 0; !pending.empty(); ++visits) {
    const auto [factor, side] = pending.back();
    pending.pop_back();
    const Op op = visits > 64 || factor.is_fixed() ? Op::Input : factor.node().op;
    if (is_product(op)) {
      pending.insert(pending.end(), {{factor.operand(0), side},
                                     {factor.operand(1), op == Op::Multiply ? side : 1 - side}});
    } else {
      sides[side].push_back(factor);
    }
  }
  Interval result(1);
  for (const Expr below : sides[1]) {
    const std::optional<Affine> whole = affine(below);
    const auto share = [&](Expr above) {
      const std::optional<Affine> part = affine(above);
      return part && whole ? largest_share(*part, *whole) : std::nullopt;
    };
    const auto above =
        std::ranges::find_if(sides[0], [&](Expr factor) { return share(factor).has_value(); });
    if (above == sides[0].end()) {
      result = apply(Op::Divide, result, bound(below), {});
      continue;
    }
    const Interval plain = apply(Op::Divide, bound(*above), bound(below), {});
    result = apply(Op::Multiply, result, {0, std::min(plain.high, share(*above).value())}, {});
    sides[0].erase(above);
  }
  for (const Expr above : sides[0]) result = apply(Op::Multiply, result, bound(above), {});
  return result;
}

Interval Region::bound(Expr formula) const {
  if (const auto known = bounds_.find(formula.id); known != bounds_.end()) return known->second;
  if (const auto form = affine(formula)) return bounds_[formula.id] = bound_of_affine(*form);
  const Node node = formula.node();
  if (is_product(node.op)) return bounds_[formula.id] = bound_of_product(formula);
  std::array<Interval, 3> operands;
  for (std::size_t k = 0; k < node.operands().size(); ++k) operands[k] = bound(formula.operand(k));
  return bounds_[formula.id] = apply(node.op, operands[0], operands[1], operands[2]);
}

Expr Region::pinned(Expr formula) const {
  std::map<NodeId, Expr> made;
  for (const NodeId id : formula.graph->reachable({&formula.id, 1})) {
    const Expr node{formula.graph, id};
    const auto operand = [&](std::size_t k) {
      return k < node.node().operands().size() ? made.at(node.operand(k).id) : node;
    };
    if (node.is_fixed() || node.node().op == Op::Input) {
      made[id] = node;
    } else if (affine(node) && bound(node).is_point()) {
      made[id] = node.number(bound(node).low);
    } else {
      made[id] = make(node.node().op, operand(0), operand(1), operand(2));
    }
  }
  return made.at(formula.id);
}

std::vector<Point> Region::corners(const Point& x) const {
  std::vector<Point> points;
  for (std::size_t p = 0; p < totals_.size(); ++p) {
    for (const std::size_t full : field_.populations[p].members) {
      if (field_.accumulates[full]) continue;
      Point& corner = points.emplace_back(x);
      for (const std::size_t i : field_.populations[p].members)
        corner[i] = i == full ? totals_[p].high : 0;
    }
  }
  return points;
}

}  // namespace epistep
