#include "schemes/switching/switches.hpp"

#include <map>
#include <unordered_set>

#include "graph/derivative.hpp"
#include "graph/slots_read.hpp"
#include "schemes/switching/convex_combination.hpp"
#include "schemes/switching/formula_facts.hpp"
#include "schemes/switching/surfaces.hpp"

namespace epistep {
namespace {

using Kind = Switch::Kind;
using Operands = GraphRewriter::Operands;

bool is_quotient(Op op) { return op == Op::Ratio || op == Op::Divide; }

class SwitchFinder {
 public:
  SwitchFinder(const Network& network, SwitchedNetwork& result)
      : network_(network),
        model_(network.model()),
        result_(result),
        facts_(network),
        read_(model_.graph),
        surfaces_(model_.graph, facts_),
        drains_(model_.states.size()),
        mean_(model_.graph,
              {[this](Slot slot) { return is_truth_value(slot); },
               [this](Expr weight) { return at_step_start(weight); },
               [this](Expr old, const Operands& operands) { return build(old, operands); }}) {}

  void run() {
    find_drains();
    find_roots();
    for (const Route& route : network_.routes()) {
      result_.rates.push_back(rate_of(route).id);
      result_.per_capita.push_back(route.per_capita ? weighted(truth_form(*route.per_capita)).id
                                                    : result_.rates.back());
    }
    for (const auto& [k, demand] : root_demands_) result_.root_demands.emplace_back(k, demand.id);
    result_.is_multilinear = mean_.is_multilinear;
    for (const Slot slot : mean_.compared_as_weights) {
      const std::size_t k = slot - SwitchedNetwork::first_unknown;
      if (k < first_occupancy) result_.switches[k].is_approximated = true;
    }
  }

 private:
  /// A denominator that is the total of a SharedDrain.
  struct Total {
    std::size_t drain;
    std::vector<Slot> slots;
    std::map<Slot, Expr> coefficients{};
    GraphRewriter in_the_limit{};
  };
  /// The truth value of `total > 0` for SharedDrain d is the unknown of this number plus d.
  static constexpr std::size_t first_occupancy = 1U << 27U;

  Expr unknown(std::size_t k) const { return SwitchedNetwork::unknown(model_.graph, k); }
  Expr setting(Slot slot) const { return model_.expr(model_.graph.input(slot, on_parameters)); }
  Expr is_empty(const SharedDrain& drain) const {
    return setting(result_.switches[drain.first_switch].extra_slot());
  }

  bool is_truth_value(Slot slot) const {
    if (slot < SwitchedNetwork::first_unknown || Definition::is_lag(slot)) return false;
    const std::size_t k = slot - SwitchedNetwork::first_unknown;
    return k >= first_occupancy || result_.switches[k].kind == Kind::Threshold;
  }

  std::size_t add(Switch made) {
    made.weight_slot = std::exchange(result_.slots_end, result_.slots_end + 3);
    result_.switches.push_back(made);
    return result_.switches.size() - 1;
  }

  std::size_t add_at_zero(Kind kind, std::size_t state) {
    const NodeId size = model_.state(state).id;
    return add({kind, size, size, state, model_.number(0).id});
  }

  void find_drains() {
    for (const Route& route : network_.routes()) {
      if (!route.drains()) continue;
      if (!drains_[route.from]) drains_[route.from] = add_at_zero(Kind::Drain, route.from);
      const auto is_leaf = [&](NodeId id) {
        return is_truth(model_.graph[id].op) ||
               (id != route.rate.id && facts_.is_long_sum(model_.expr(id)));
      };
      for (const NodeId id : reachable_above(model_.graph, {&route.rate.id, 1}, is_leaf)) {
        const Expr each = model_.expr(id);
        if (is_quotient(each.node().op) && facts_(each.operand(1)).is_total)
          add_total(each.operand(1), route.from);
      }
    }
  }

  const std::vector<std::size_t>& members_of(Expr total) {
    const auto [entry, is_new] = members_.try_emplace(total.id);
    if (!is_new) return entry->second;
    for (const Slot slot : model_.graph.inputs(total.id)) {
      if (model_.is_state(slot)) entry->second.push_back(model_.state_index(slot));
    }
    return entry->second;
  }

  void add_total(Expr denominator, std::size_t source) {
    if (totals_.contains(denominator.id)) return;
    const std::vector<std::size_t>& members = members_of(denominator);
    if (!std::ranges::binary_search(members, source)) return;
    const auto [place, is_new] =
        shared_by_members_.try_emplace(members, result_.shared_drains.size());
    if (is_new) {
      result_.shared_drains.push_back({members, result_.switches.size()});
      for (const std::size_t state : members)
        result_.switches[add_at_zero(Kind::Share, state)].shared_drain = place->second;
    }
    Total& total =
        totals_.emplace(denominator.id, Total{place->second, model_.graph.inputs(denominator.id)})
            .first->second;
    for (const Partial& partial : gradient(denominator, on_state))
      total.coefficients[partial.input] = partial.value;
  }

  /// `max(0, x)` may be what keeps `sqrt` defined, so a kink in such an argument stays as it is.
  void find_roots() {
    std::vector<NodeId> arguments;
    for (const NodeId id : model_.graph.reachable(ids(network_.rates()))) {
      const Node node = model_.graph[id];
      if (node.op == Op::Sqrt || node.op == Op::Power || node.op == Op::Log)
        arguments.push_back(node.operand[0]);
    }
    for (const NodeId id : model_.graph.reachable(arguments)) under_roots_.insert(id);
  }

  /// `I - alert > 0` must have the same size as `I > alert`.
  Expr size_of_terms(Expr side, int depth = 4) {
    const Op op = side.node().op;
    if (depth == 0 || side.is_fixed() || facts_(side).is_total) return magnitude(side);
    const auto inner = [&](std::size_t k) { return size_of_terms(side.operand(k), depth - 1); };
    if (op == Op::Add || op == Op::Subtract) return inner(0) + inner(1);
    if (op == Op::Multiply) return inner(0) * inner(1);
    if (op == Op::Negate) return inner(0);
    return is_quotient(op) ? make(op, inner(0), magnitude(side.operand(1))) : magnitude(side);
  }

  /// A quotient without the limit that `shared_quotient` has added.
  Expr as_written(Expr side) const {
    return shared_quotients_.contains(side.id) ? side.operand(2) : side;
  }

  /// Whether a < b, or with `or_equal` a <= b. All comparisons on one surface share a switch.
  Expr is_less(Kind kind, Expr a, Expr b, bool or_equal) {
    const auto is_state = [&](Expr x) {
      return x.node().op == Op::Input && model_.is_state(x.node().slot());
    };
    const bool is_turned = is_state(a) && b.is_fixed()   ? true
                           : is_state(b) && a.is_fixed() ? false
                                                         : b.id < a.id;
    const Expr low = is_turned ? b : a;
    const Expr high = is_turned ? a : b;
    const auto [entry, is_new] = comparisons_.try_emplace({kind, low.id, high.id});
    if (is_new) {
      const std::size_t next = result_.switches.size();
      entry->second = kind == Kind::Kink ? Surfaces::Match{next, false}
                                         : surfaces_.find(as_written(low), as_written(high), next);
    }
    const auto [k, is_opposite] = entry->second;
    if (k == result_.switches.size()) {
      Switch made{kind, (high - low).id, (size_of_terms(high) + size_of_terms(low)).id};
      if (kind == Kind::Threshold && is_state(high) && low.is_fixed()) {
        made.state = model_.state_index(high.node().slot());
        made.bound = low.id;
      }
      made.is_above_at_zero = or_equal != is_turned;
      add(made);
    }
    const Expr is_above =
        kind == Kind::Kink ? setting(result_.switches[k].weight_slot) : unknown(k);
    return is_turned != is_opposite ? equal(is_above, 0) : is_above;
  }

  /// `total > 0`, if the compartments in it can all empty.
  std::optional<Expr> is_occupied(Expr total) {
    if (!facts_(total).is_total) return {};
    const std::vector<std::size_t> members = members_of(total);
    if (const auto found = shared_by_members_.find(members); found != shared_by_members_.end())
      return unknown(first_occupancy + found->second);
    Vector each;
    for (const std::size_t state : members) {
      if (!drains_[state]) return {};
    }
    for (const std::size_t state : members)
      each.push_back(is_less(Kind::Threshold, model_.number(0), model_.state(state), false));
    return reduce(Op::Or, each);
  }

  std::optional<Expr> comparison(Op op, Expr a, Expr b) {
    // `S - least > 0` is a threshold on S, and at 0 if `least` turns out to be.
    if (a.is(0) && b.node().op == Op::Subtract) return comparison(op, b.operand(1), b.operand(0));
    if (b.is(0) && a.node().op == Op::Subtract) return comparison(op, a.operand(0), a.operand(1));
    const std::optional<Expr> occupied = a.is(0)   ? is_occupied(b)
                                         : b.is(0) ? is_occupied(a)
                                                   : std::nullopt;
    if (!occupied) {
      if (op == Op::Equal || op == Op::NotEqual) return {};
      return is_less(Kind::Threshold, a, b, op == Op::LessEqual);
    }
    if (op == Op::NotEqual || (op == Op::Less && a.is(0))) return occupied;
    if (op == Op::Equal || (op == Op::LessEqual && b.is(0))) return equal(*occupied, 0);
    return a.number(op == Op::LessEqual ? 1 : 0);
  }

  /// While all of a total is empty, its members stand in the ratio of their Shares.
  Expr shared_quotient(Total& total, Expr numerator, Expr quotient) {
    constexpr double tiny = 1e-200;  // Its square is 0.
    const SharedDrain& drain = result_.shared_drains[total.drain];
    const Expr limit = total.in_the_limit(numerator, [&](Expr each) -> std::optional<Expr> {
      if (!each.depends(on_state) || !read_.may_read(each.id, total.slots)) return each;
      const auto member = each.node().op == Op::Input ? total.coefficients.find(each.node().slot())
                                                      : total.coefficients.end();
      if (member == total.coefficients.end()) return {};
      const auto place = std::ranges::lower_bound(drain.members, model_.state_index(member->first));
      const Expr size = select(member->second, tiny / member->second, each.number(0));
      return unknown(drain.first_switch + (place - drain.members.begin())) * size;
    });
    const Expr result = select(is_empty(drain), limit * (1 / tiny), quotient);
    if (result.id != quotient.id) shared_quotients_.insert(result.id);
    return result;
  }

  /// Makes a node, with switches in place of comparisons and kinks.
  Expr build(Expr old, const Operands& x) {
    const Op op = old.node().op;
    const Expr plain = GraphRewriter::remake(old, x);
    if (is_quotient(op) && totals_.contains(x[1].id))
      return shared_quotient(totals_.at(x[1].id), x[0], plain);
    // A stage may stray below zero where no step does, and sqrt(S) must have a value there.
    if ((op == Op::Sqrt || op == Op::Power) && facts_(x[0]).is_total)
      return GraphRewriter::remake(old, {greater(0, x[0]), x[1], x[2]});
    const bool compares = op >= Op::Less && op <= Op::NotEqual;
    const bool is_kink = op == Op::Min || op == Op::Max || op == Op::Abs;
    const Expr a = x[0];
    const Expr b = arity(op) == 1 ? old.number(0) : x[1];
    if (!(compares || is_kink || op == Op::Floor || op == Op::Mod) || !facts_.moves(a, b) ||
        a.id == b.id || mean_.reads_thresholds(a) || mean_.reads_thresholds(b))
      return plain;
    if (!facts_(a).has_steps && !facts_(b).has_steps) {
      if (const auto result = compares ? comparison(op, a, b) : std::nullopt) return *result;
      if (is_kink && !under_roots_.contains(old.id)) {
        const Expr first_is_less = is_less(Kind::Kink, a, b, false);
        if (op == Op::Abs) return select(first_is_less, -a, a);
        return op == Op::Min ? select(first_is_less, a, b) : select(first_is_less, b, a);
      }
    }
    if (!plain.depends(on_weights)) result_.unswitched.push_back(plain.id);
    return plain;
  }

  /// With an input for the truth value of each threshold.
  Expr truth_form(Expr formula) {
    return truth_forms_(
        formula,
        [](Expr each) { return each.depends(on_state) ? std::nullopt : std::optional(each); },
        [this](Expr old, const Operands& operands) {
          return without_guards(old, build(old, operands));
        });
  }

  /// The same in terms of weights.
  Expr weighted(Expr truth_form) {
    return occupancies_(mean_.of(truth_form), [&](Expr each) -> std::optional<Expr> {
      if (!each.depends(on_weights)) return each;
      if (each.node().op != Op::Input ||
          each.node().slot() < SwitchedNetwork::first_unknown + first_occupancy)
        return {};
      const SharedDrain& drain =
          result_
              .shared_drains[each.node().slot() - SwitchedNetwork::first_unknown - first_occupancy];
      Vector shares;
      for (std::size_t k = 0; k < drain.members.size(); ++k)
        shares.push_back(unknown(drain.first_switch + k));
      return select(is_empty(drain), sum(shares), each.number(1));
    });
  }

  Expr at_step_start(Expr weight) {
    return step_starts_(weight, [&](Expr each) -> std::optional<Expr> {
      if (!each.depends(on_weights)) return each;
      if (each.node().op != Op::Input) return {};
      const std::size_t k = each.node().slot() - SwitchedNetwork::first_unknown;
      if (k >= first_occupancy)
        return equal(is_empty(result_.shared_drains[k - first_occupancy]), 0);
      return setting(result_.switches[k].weight_slot);
    });
  }

  /// The quotient by the total of a SharedDrain that is a factor of the formula, if there is one.
  std::optional<Expr> shared_factor(Expr formula, int depth = 0) const {
    const Op op = formula.node().op;
    if (depth > 12 || !formula.depends(on_state)) return {};
    const auto within = [&](std::size_t k) { return shared_factor(formula.operand(k), depth + 1); };
    if (is_quotient(op)) return totals_.contains(formula.operand(1).id) ? formula : within(0);
    if (op == Op::Multiply || op == Op::Min) {
      const auto first = within(0);
      return first ? first : within(1);
    }
    if (op != Op::Select) return {};
    if (formula.operand(1).is(0) || formula.operand(2).is(0))
      return within(formula.operand(1).is(0) ? 2 : 1);
    const auto first = within(1);
    const auto second = first ? within(2) : std::nullopt;
    return second && first->operand(1).id == second->operand(1).id ? first : std::nullopt;
  }

  /// `if(sum(S) > 0, ...)` or `if(S[a] > 0, ...)` around the share `S[a] / sum(S)` says nothing
  /// more, as the share is 0 otherwise.
  Expr without_guards(Expr written, Expr formula) {
    if (totals_.empty() || !mean_.reads_thresholds(formula)) return formula;
    const std::optional<Expr> share = shared_factor(written);
    if (!share) return formula;
    const std::size_t drain = totals_.at(share->operand(1).id).drain;
    formula = mean_.given(formula, unknown(first_occupancy + drain).node().slot(), true);
    const NodeId numerator = share->operand(0).id;
    const auto is_factor = [&](NodeId id) { return model_.graph[id].op != Op::Multiply; };
    for (const NodeId factor : reachable_above(model_.graph, {&numerator, 1}, is_factor)) {
      const auto guard = comparisons_.find({Kind::Threshold, model_.number(0).id, factor});
      if (guard == comparisons_.end() || model_.graph[factor].op != Op::Input ||
          !totals_.at(share->operand(1).id).coefficients.contains(model_.graph[factor].slot()))
        continue;
      formula = mean_.given(formula, unknown(guard->second.number).node().slot(),
                            !guard->second.is_opposite);
    }
    return formula;
  }

  Expr rate_of(const Route& route) {
    const Expr rate = weighted(truth_form(route.rate));
    if (!route.drains()) return rate;
    const std::size_t k = *drains_[route.from];
    if (!facts_(route.rate).has_root) return unknown(k) * rate;
    const Switch drain = result_.switches[k];
    const Expr source = model_.state(route.from);
    const auto with_source = [&](Expr size) {
      return GraphRewriter()(rate, [&](Expr each) -> std::optional<Expr> {
        if (each.id == source.id) return size;
        if (!each.depends(on_state) || (each.id != rate.id && facts_.is_long_sum(each)))
          return each;
        return {};
      });
    };
    const Expr trace = setting(drain.extra_slot());
    root_demands_.try_emplace(k, model_.number(0)).first->second +=
        at_step_start(with_source(trace));
    return unknown(k) * with_source(select(setting(drain.sliding_slot()), trace, source));
  }

  const Network& network_;
  Definition& model_;
  SwitchedNetwork& result_;
  FactsOfGraph facts_;
  SlotsRead read_;
  Surfaces surfaces_;
  std::vector<std::optional<std::size_t>> drains_;  ///< The switch of each state that has one.
  ConvexCombination mean_;
  std::map<std::tuple<Kind, NodeId, NodeId>, Surfaces::Match> comparisons_;
  std::map<NodeId, std::vector<std::size_t>> members_;
  std::map<std::vector<std::size_t>, std::size_t> shared_by_members_;
  std::map<NodeId, Total> totals_;
  std::map<std::size_t, Expr> root_demands_;
  std::unordered_set<NodeId> under_roots_;
  std::unordered_set<NodeId> shared_quotients_;
  GraphRewriter truth_forms_;
  GraphRewriter occupancies_;
  GraphRewriter step_starts_;
};

/// Most models have none, and are spared the search.
bool may_have_switches(const Network& network) {
  const Graph& graph = network.model().graph;
  const auto may_switch = [&](NodeId id) {
    const Op op = graph[id].op;
    return graph.depends(id, on_state) && (is_truth(op) || op == Op::Min || op == Op::Max ||
                                           op == Op::Abs || op == Op::Floor || op == Op::Mod);
  };
  return std::ranges::any_of(network.routes(), &Route::drains) ||
         std::ranges::any_of(graph.reachable(ids(network.rates())), may_switch);
}

}  // namespace

SwitchedNetwork::SwitchedNetwork(const Network& network, Slot first_slot) : slots_end(first_slot) {
  if (may_have_switches(network)) SwitchFinder(network, *this).run();
}

}  // namespace epistep
