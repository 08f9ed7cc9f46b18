#include "schemes/switching/sliding.hpp"

#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/strong_components.hpp>
#include <map>
#include <numeric>

#include "graph/derivative.hpp"
#include "graph/elimination.hpp"
#include "graph/rewrite.hpp"

namespace epistep {
namespace {

using Kind = Switch::Kind;

Expr setting(Graph& graph, Slot slot) { return {&graph, graph.input(slot, on_parameters)}; }

/// The switches whose weights a formula reads.
std::vector<std::size_t> weights_in(const Graph& graph, NodeId formula) {
  std::vector<std::size_t> found;
  const auto has_none = [&](NodeId id) { return !graph.depends(id, on_weights); };
  for (const NodeId id : reachable_above(graph, {&formula, 1}, has_none)) {
    if (graph[id].op == Op::Input && !has_none(id))
      found.push_back(graph[id].slot() - SwitchedNetwork::first_unknown);
  }
  return found;
}

/// Puts formulas in place of the unknown weights. They must not change while it is in use.
class Substitution {
 public:
  explicit Substitution(const Vector& weights) : weights_(weights) {}

  Expr operator()(NodeId formula) {
    return rewriter_(Expr{weights_.front().graph, formula}, [&](Expr each) -> std::optional<Expr> {
      if (!each.depends(on_weights)) return each;
      if (each.node().op != Op::Input) return {};
      return weights_[each.node().slot() - SwitchedNetwork::first_unknown];
    });
  }

 private:
  const Vector& weights_;
  GraphRewriter rewriter_;
};

/// With the weight of switch k at 0 or 1.
NodeId at_end(Graph& graph, NodeId formula, std::size_t k, double value) {
  const NodeId own = SwitchedNetwork::unknown(graph, k).id;
  return GraphRewriter()(Expr{&graph, formula},
                         [&](Expr each) -> std::optional<Expr> {
                           if (each.id == own) return each.number(value);
                           return each.depends(on_weights) ? std::nullopt : std::optional(each);
                         })
      .id;
}

/// The derivative of a variable is one formula, in which gains and losses may cancel.
Vector summands(Expr formula) {
  Vector found;
  for (Op op = formula.node().op; op == Op::Add || op == Op::Subtract; op = formula.node().op) {
    found.push_back(op == Op::Add ? formula.operand(1) : -formula.operand(1));
    formula = formula.operand(0);
  }
  found.push_back(formula);
  return found;
}

/// The terms of a formula's derivative along the flows, at constant weights. They are taken route
/// by route, so that a flow within a sum drops out exactly.
Vector derivative_terms(const Network& network, const SwitchedNetwork& switched, Expr formula,
                        bool is_at_zero) {
  Definition& model = network.model();
  Vector terms{model.number(0)};
  std::map<std::size_t, std::array<Expr, 2>>
      ends;  // By route: the partials by its source and target.
  const auto at = [&](std::size_t r) -> auto& {
    return ends.try_emplace(r, std::array{terms[0], terms[0]}).first->second;
  };
  for (const auto& [slot, partial, node] : gradient(formula, on_state | on_time)) {
    if (slot == time_slot) terms.push_back(partial);
    if (Definition::is_lag(slot) && (slot & Network::slope_bit) == 0)
      terms.push_back(partial * model.input(slot | Network::slope_bit));
    if (!model.is_state(slot)) continue;
    for (const std::size_t r : network.entering(model.state_index(slot))) at(r)[1] = partial;
    for (const std::size_t r : network.leaving(model.state_index(slot))) {
      if (!is_at_zero || network.routes()[r].drains()) at(r)[0] = partial;
    }
  }
  for (const auto& [r, partials] : ends) {
    if (partials[0].id == partials[1].id) continue;
    const Expr rate = model.expr(switched.rates[r]);
    const bool is_signed = model.is_signed(model.flows[network.routes()[r].flow]);
    for (const Expr part : is_signed ? summands(rate) : Vector{rate})
      terms.push_back((partials[1] - partials[0]) * part);
  }
  return terms;
}

SlidingEquation equation_of(const Network& network, const SwitchedNetwork& switched,
                            std::size_t k) {
  Definition& model = network.model();
  const Switch& own = switched.switches[k];
  const NodeId zero = model.number(0).id;
  SlidingEquation equation{0, zero, zero, zero};
  if (own.kind == Kind::Kink) return equation;
  const bool is_at_zero =
      own.kind != Kind::Threshold ||
      (own.state && model.states[*own.state].is_compartment() && own.bound == zero);
  Expr formula = model.expr(own.level);
  for (const int order : {1, 2}) {
    Vector terms = derivative_terms(network, switched, formula, is_at_zero);
    formula = sum(terms);
    const bool has_own_weight = std::ranges::count(weights_in(model.graph, formula.id), k) > 0;
    if (order == 1) equation.slope = formula.id;
    if (order == 1 || has_own_weight) {
      for (Expr& term : terms) term = magnitude(term);
      equation.residual = formula.id;
      equation.gross = at_end(model.graph, sum(terms).id, k, 0.5);
    }
    if (has_own_weight) equation.order = order;
    if (has_own_weight || is_at_zero) break;
  }
  return equation;
}

}  // namespace

SlidingSystem::SlidingSystem(const Network& network, const SwitchedNetwork& switched)
    : is_multilinear_(switched.is_multilinear) {
  for (std::size_t k = 0; k < switched.switches.size(); ++k)
    equations.push_back(equation_of(network, switched, k));
  if (!equations.empty()) find_groups(network.model().graph);
}

void SlidingSystem::find_groups(Graph& graph) {
  std::vector<std::pair<std::size_t, std::size_t>> edges;
  for (std::size_t k = 0; k < equations.size(); ++k) {
    if (equations[k].order == 0) continue;
    for (const std::size_t other : weights_in(graph, equations[k].residual))
      edges.emplace_back(k, other);
  }
  const boost::compressed_sparse_row_graph<> dependence(boost::edges_are_sorted, edges.begin(),
                                                        edges.end(), equations.size());
  // Tarjan's algorithm numbers a component after all those that it leads to.
  std::vector<std::size_t> component(equations.size());
  groups.resize(boost::strong_components(
      dependence,
      boost::make_iterator_property_map(component.begin(), get(boost::vertex_index, dependence))));
  for (std::size_t k = 0; k < equations.size(); ++k) groups[component[k]].push_back(k);
}

/// Each row is divided by its diagonal, so that the pivots of a regular system are near 1.
void SlidingSystem::newton_step(const SwitchedNetwork& switched,
                                const std::vector<std::size_t>& group, Vector& weights) const {
  Graph& graph = *weights.front().graph;
  std::vector<std::size_t> rows(group.size());
  std::iota(rows.begin(), rows.end(), 0);
  Elimination matrix(graph, rows, false);
  matrix.least_pivot = 1e-9;
  Substitution now(weights);
  Vector right;
  for (const std::size_t row : rows) {
    const std::size_t k = group[row];
    const std::vector<Partial> partials = gradient({&graph, equations[k].residual}, on_weights);
    const auto own =
        std::ranges::find(partials, SwitchedNetwork::first_unknown + k, &Partial::input);
    const Expr zero = weights[k].number(0);
    const Expr diagonal = own == partials.end() ? zero : now(own->value.id);
    const Expr counts = both(setting(graph, switched.switches[k].sliding_slot()), diagonal);
    const auto scaled = [&](Expr value) { return select(counts, -(value / diagonal), zero); };
    right.push_back(scaled(now(equations[k].residual)));
    for (const Partial& partial : partials) {
      const auto column =
          std::ranges::lower_bound(group, partial.input - SwitchedNetwork::first_unknown);
      if (column == group.end() || *column == k ||
          *column != partial.input - SwitchedNetwork::first_unknown)
        continue;
      matrix.move(Elimination::outside, row, column - group.begin(), scaled(now(partial.value.id)));
    }
  }
  matrix.factor();
  const Vector changes = matrix.solve(right);
  for (const std::size_t row : rows) weights[group[row]] += changes[row];
}

Vector SlidingSystem::solve_weights(Graph& graph, const SwitchedNetwork& switched,
                                    bool is_coupled) const {
  constexpr int newton_steps = 4;
  Vector weights = weights_in_slots(graph, switched);
  for (const std::vector<std::size_t>& group : groups) {
    if (is_coupled && group.size() > 1) {
      for (int round = 0; round < newton_steps; ++round) newton_step(switched, group, weights);
      continue;
    }
    // At most one of the group slides, and its residual is linear in its weight.
    Substitution now(weights);
    Vector solved;
    for (const std::size_t k : group) {
      const Expr low = now(at_end(graph, equations[k].residual, k, 0));
      const Expr high = now(at_end(graph, equations[k].residual, k, 1));
      const Expr counts =
          both(setting(graph, switched.switches[k].sliding_slot()), make(Op::NotEqual, low, high));
      solved.push_back(equations[k].order == 0 ? weights[k]
                                               : select(counts, low / (low - high), weights[k]));
    }
    for (std::size_t i = 0; i < group.size(); ++i) weights[group[i]] = solved[i];
  }
  return weights;
}

Vector SlidingSystem::report(Graph& graph, const SwitchedNetwork& switched,
                             const Vector& weights) const {
  Substitution now(weights);
  // A weight near 0 or 1 is no more exact than one in the middle.
  Vector middling = weights_in_slots(graph, switched);
  for (std::size_t k = 0; k < middling.size(); ++k) {
    middling[k] = select(setting(graph, switched.switches[k].sliding_slot()),
                         middling[k].number(0.5), middling[k]);
  }
  Substitution roughly(middling);
  Vector all;
  for (std::size_t k = 0; k < equations.size(); ++k) {
    const Switch& own = switched.switches[k];
    const SlidingEquation& equation = equations[k];
    for (const NodeId formula : {own.level, own.size, own.state ? own.bound : own.size,
                                 equation.slope, at_end(graph, equation.residual, k, 0),
                                 at_end(graph, equation.residual, k, 1), equation.residual}) {
      all.push_back(now(formula));
    }
    all.push_back(roughly(equation.gross));
    all.push_back(weights[k]);
  }
  return all;
}

Vector weights_in_slots(Graph& graph, const SwitchedNetwork& switched) {
  Vector weights;
  for (const Switch& each : switched.switches) weights.push_back(setting(graph, each.weight_slot));
  return weights;
}

void apply_weights(Network& network, const SwitchedNetwork& switched, const SlidingSystem& sliding,
                   const Vector& weights) {
  if (weights.empty()) return;
  Definition& model = network.model();
  Substitution now(weights);
  Vector rates;
  Vector per_capita;
  for (std::size_t r = 0; r < switched.rates.size(); ++r) {
    rates.push_back(now(switched.rates[r]));
    per_capita.push_back(now(switched.per_capita[r]));
  }
  Vector held = network.held();
  for (std::size_t k = 0; k < weights.size(); ++k) {
    const Switch& each = switched.switches[k];
    if (!each.state || sliding.equations[k].order == 2) continue;
    const Expr slides = setting(model.graph, each.sliding_slot());
    held[*each.state] = held[*each.state].is(0) ? slides : either(held[*each.state], slides);
  }
  network.replace_rates(rates, per_capita, std::move(held));
}

}  // namespace epistep
