// R0 as a formula: a sum over the paths through the infected stages, each with the product of its
// transition probabilities.
#include <algorithm>
#include <cmath>

#include "analysis/reproduction.hpp"
#include "graph/derivative.hpp"
#include "graph/printer.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

class Formula {
 public:
  Formula(const Field& field, const Infection& infection, const Point& state)
      : field_(field), model_(field.model), infection_(infection), state_(state) {
    for (std::size_t f = 0; f < model_.flows.size(); ++f) add_flow(f);
  }

  std::optional<Expr> build() {
    std::vector<std::size_t> entries;
    for (const auto& [place, rate] : infections_) {
      if (std::ranges::count(entries, place.first) == 0) entries.push_back(place.first);
    }
    if (entries.size() == 1) return offspring(entries[0], entries[0]);
    if (entries.size() != 2) return {};
    // Host and vector, of which neither infects its own kind.
    const auto own = {offspring(entries[0], entries[0]), offspring(entries[1], entries[1])};
    const auto there = offspring(entries[0], entries[1]);
    const auto back = offspring(entries[1], entries[0]);
    if (!there || !back ||
        !std::ranges::all_of(own, [](const auto& term) { return term && term->is(0); }))
      return {};
    return make(Op::Sqrt, cancelled(*there * *back));
  }

 private:
  using Entries = std::map<std::pair<std::size_t, std::size_t>, Expr>;  ///< By row and column.

  static void add(Entries& entries, std::size_t row, std::size_t column, Expr value) {
    if (value.is(0)) return;
    const auto [entry, is_new] = entries.try_emplace({row, column}, value);
    if (!is_new) entry->second += value;
  }

  void add_flow(std::size_t f) {
    const Flow& flow = model_.flows[f];
    for (const auto& [slot, partial, node] : gradient(model_.expr(flow.rate), on_state)) {
      const std::size_t j = model_.state_index(model_.present(slot));
      if (!infection_.infected[j]) continue;
      const Expr slope = at_rest(partial);
      if (flow.from == j) add(exits_, j, j, slope);
      if (flow.to == outside || !infection_.infected[flow.to]) continue;
      add(infection_.is_new[f] ? infections_ : passages_, flow.to, j,
          slope * at_rest(model_.expr(flow.survival)));
    }
  }

  /// Simplifies a formula at the disease-free state: empty compartments become 0, and each
  /// conditional becomes the branch that it takes there.
  Expr at_rest(Expr formula) const {
    const Tape tape(model_.graph, formula.id);
    std::vector<double> values;
    tape.evaluate(values, field_.at(state_));
    Vector made;
    for (const Node& node : tape.nodes()) {
      const auto [a, b, c] = node.operand;
      const double value = values[made.size()];
      if (node.op == Op::Input) {
        const Slot slot = model_.present(node.slot());
        made.push_back(model_.is_state(slot) && value == 0 ? model_.number(0) : model_.input(slot));
      } else if (node.op == Op::Select) {
        made.push_back(made[values[a] != 0 ? b : c]);
      } else {
        made.push_back(node.op == Op::Constant ? model_.number(value)
                                               : make(node.op, made[a], made[b], made[c]));
      }
    }
    return made[tape.outputs().front()];
  }

  /// The product as one fraction, with common factors cancelled.
  Expr cancelled(Expr product) const {
    std::array<Vector, 2> sides;
    const auto gather = [&](const auto& self, Expr factor, std::size_t side) -> void {
      const Op op = factor.node().op;
      if (is_product(op)) {
        self(self, factor.operand(0), side);
        self(self, factor.operand(1), op == Op::Multiply ? side : 1 - side);
      } else if (const auto twin = std::ranges::find(sides[1 - side], factor.id, &Expr::id);
                 twin != sides[1 - side].end()) {
        sides[1 - side].erase(twin);
      } else {
        sides[side].push_back(factor);
      }
    };
    gather(gather, product, 0);
    std::array products{model_.number(1), model_.number(1)};
    for (std::size_t side = 0; side < 2; ++side) {
      // Numbers, then parameters, then compartments, then sums.
      std::ranges::stable_sort(sides[side], {}, [](Expr factor) {
        return std::pair(std::min(factor.node().op, Op::Copy),
                         factor.node().op == Op::Input ? factor.node().slot() : 0);
      });
      for (const Expr factor : sides[side]) products[side] = products[side] * factor;
    }
    return products[0] / products[1];
  }

  /// An entry of the next-generation matrix: the new infections in `target` caused by one in
  /// `entry`. Empty if the stages form a cycle.
  std::optional<Expr> offspring(std::size_t target, std::size_t entry) const {
    Expr total = model_.number(0);
    int visits = 0;
    const auto follow = [&](const auto& self, std::size_t stage, Expr share) -> bool {
      const auto exit = exits_.find({stage, stage});
      if (++visits > 30 || exit == exits_.end()) return false;
      const Expr stay = share / exit->second;
      if (const auto rate = infections_.find({target, stage}); rate != infections_.end())
        total += cancelled(rate->second * stay);
      return std::ranges::all_of(passages_, [&](const auto& passage) {
        return passage.first.second != stage ||
               self(self, passage.first.first, passage.second * stay);
      });
    };
    return follow(follow, entry, model_.number(1)) ? std::optional(total) : std::nullopt;
  }

  const Field& field_;
  Definition& model_;
  const Infection& infection_;
  const Point& state_;
  Entries infections_;
  Entries passages_;
  Entries exits_;
};

}  // namespace

std::string r0_formula(const Field& field, const Infection& infection, const Invasion& invasion) {
  Definition& model = field.model;
  if (field.forcing.uses_time || infection.compartments.size() > 12 || model.graph.size() > 5000)
    return {};
  const std::optional<Expr> formula = Formula(field, infection, invasion.state).build();
  // The sum over paths misses some terms of the next-generation matrix, as where one stage raises
  // another's exit rate, so check it against the numerical R0.
  if (!formula ||
      !(std::abs(field.value(*formula, invasion.state) - invasion.r0) <= 1e-10 * invasion.r0))
    return {};
  NodeNames names;
  for (const Slot slot : model.initial_order)
    names[model.input(slot).id] = model.quantity(slot).name;
  for (const Quantity& let : model.lets) names.try_emplace(let.value, let.name);
  const std::string text = print_expression(model.graph, formula->id, names, false, true);
  return character_count(text) <= 160 ? text : "";
}

}  // namespace epistep
