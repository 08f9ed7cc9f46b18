#include "workbench/difference_equations.hpp"

#include <algorithm>
#include <set>

#include "epistep/error.hpp"
#include "graph/derivative.hpp"
#include "graph/tape.hpp"

namespace epistep {
namespace {

/// A `let` may be defined by its neighbour along an index, without end.
constexpr int deepest_let = 40;

using Atom = IndexedModel::Atom;

}  // namespace

Expr DifferenceEquations::brought(const Movement& movement, Expr amount) {
  if (!movement.is_gain || !movement.delay) return amount;
  return arrival_factor.value_or(model.number(1)) * movement.survival *
         model.lagged(amount, *movement.delay);
}

Expr DifferenceEquations::right_side(std::size_t equation, const Amount& amount) {
  Expr total = model.number(0);
  for (const bool gains : {true, false}) {
    for (const Movement& each : model.equations[equation].movements) {
      if (each.is_gain != gains) continue;
      const Expr term = model.placed(each, brought(each, amount(each, equation)));
      total = gains ? total + term : total - term;
    }
  }
  return total;
}

void DifferenceEquations::add_stage(const std::string& title, const Level& level, Expr length,
                                    const Amount& amount) {
  EquationBlock& block = blocks.emplace_back(EquationBlock{title, {}});
  for (std::size_t e = 0; e < model.equations.size(); ++e) {
    const Expr x = model.equations[e].state;
    block.equations.push_back(
        {model.print((model.at(x, level) - x) / length), model.print(right_side(e, amount))});
  }
  add_solved(level, length, amount);
}

/// Each equation is solved for its own state, if some order of them needs no other unknown.
void DifferenceEquations::add_solved(const Level& level, Expr length, const Amount& amount) {
  std::vector<ModelCheck::Equation> solved;
  std::vector<std::set<NodeId>> needs(model.equations.size());
  for (std::size_t e = 0; e < needs.size(); ++e) {
    const Expr x = model.equations[e].state;
    const Expr y = model.at(x, level);
    Expr known = model.number(0);
    Expr loss = known;
    for (const Movement& each : model.equations[e].movements) {
      const Expr term = brought(each, amount(each, e));
      const Expr rest =
          substitute(term, [&](Expr input) { return input.id == y.id ? y.number(0) : input; });
      const Expr slope =
          model.placed(each, without_guards({differentiate(term, y.node().slot())}).front());
      known = each.is_gain ? known + model.placed(each, rest) : known - model.placed(each, rest);
      loss = each.is_gain ? loss - slope : loss + slope;
      for (const NodeId id : rest.graph->reachable({&rest.id, 1})) {
        const Atom* const atom = model.atom_of({rest.graph, id});
        if (atom == nullptr || atom->kind == Atom::Kind::Lag ||
            atom->text.find(level.name + "(") == std::string::npos)
          continue;
        if (atom->kind != Atom::Kind::State || !each.range.empty()) return;
        needs[e].insert(id);
      }
    }
    const Expr above =
        known.node().op == Op::Negate ? x - length * known.operand(0) : x + length * known;
    solved.push_back({model.print(y), model.print(above / (1 + length * loss))});
  }
  EquationBlock block{"Solved", {}};
  std::vector<bool> is_done(needs.size());
  // With indices, a state may need one neighbour of its own name.
  const auto is_known = [&](std::size_t e, NodeId id) {
    const Atom& needed = *model.atom_of({length.graph, id});
    const auto is_kin = [&](NodeId other) {
      return model.atom_of({length.graph, other})->family == needed.family;
    };
    for (std::size_t k = 0; k < needs.size(); ++k) {
      const Expr state = model.equations[k].state;
      const bool gives = model.has_indices ? model.atom_of(state)->family == needed.family
                                           : model.at(state, level).id == id;
      if (gives) return is_done[k] || (k == e && std::ranges::count_if(needs[e], is_kin) == 1);
    }
    return false;
  };
  for (std::size_t before = outside; before != block.equations.size();) {
    before = block.equations.size();
    for (std::size_t e = 0; e < needs.size(); ++e) {
      if (is_done[e] || !std::ranges::all_of(needs[e], [&](NodeId id) { return is_known(e, id); }))
        continue;
      is_done[e] = true;
      block.equations.push_back(solved[e]);
    }
  }
  constexpr std::size_t longest = 300;
  const auto is_short = [](const ModelCheck::Equation& each) {
    return each.expression.size() <= longest;
  };
  if (block.equations.size() == solved.size() && std::ranges::all_of(solved, is_short))
    blocks.push_back(block);
}

/// It takes the same factor as the schemes do; see model/rate_form.cpp.
std::optional<Expr> DifferenceEquations::replace_factor(Expr formula, Expr source, Expr replacement,
                                                        int depth) {
  if (formula.id == source.id) return replacement;
  if (formula.is(0)) return formula;
  if (!formula.depends(on_state) || depth > deepest_let) return {};
  const auto within = [&](std::size_t k) {
    return replace_factor(formula.operand(k), source, replacement, depth + 1);
  };
  const Op op = formula.node().op;
  if (const Atom* const atom = model.atom_of(formula)) {
    const auto inner =
        atom->body ? replace_factor(atom->body(), source, replacement, depth + 8) : std::nullopt;
    return inner ? std::optional(model.summed(atom->range, *inner)) : std::nullopt;
  }
  if (op == Op::Multiply && formula.operand(0).id != source.id) {
    if (const auto right = within(1)) return formula.operand(0) * *right;
  }
  if (is_product(op) || op == Op::Negate) {
    const auto left = within(0);
    return left ? std::optional(make(op, *left, formula.operand(1))) : std::nullopt;
  }
  if (op == Op::Power && formula.operand(0).id == source.id &&
      formula.graph->value(formula.operand(1).id) >= 1)
    return power(source, formula.operand(1) - 1) * replacement;
  if (op != Op::Add && op != Op::Subtract && op != Op::Min && op != Op::Max && op != Op::Select)
    return {};
  const std::size_t first = op == Op::Select ? 1 : 0;
  const auto left = within(first);
  const auto right = left ? within(first + 1) : std::nullopt;
  if (!left || !right) return {};
  return op == Op::Select ? select(formula.operand(0), *left, *right) : make(op, *left, *right);
}

Expr DifferenceEquations::with_source(Expr formula, Expr source, Expr replacement) {
  return replace_factor(formula, source, replacement, 0).value_or(formula * replacement / source);
}

Expr DifferenceEquations::first_order_change(Expr formula, int depth) {
  const auto seed = [&](Expr input) {
    const Atom& atom = *model.atom_of(input);
    if (atom.kind == Atom::Kind::State) return model.at(input, {"next"}) - input;
    if (!atom.body || !input.depends(on_state)) return input.number(0);
    if (depth > deepest_let)
      throw InputError(
          "a 'let' that is defined along an index is too deep to write out; use --format python");
    return model.summed(atom.range, first_order_change(atom.body(), depth + 4));
  };
  return without_guards(differentiate(Vector{formula}, seed)).front();
}

Expr DifferenceEquations::expanded(Expr formula, int depth) {
  return substitute(formula, [&](Expr input) {
    const Atom& atom = *model.atom_of(input);
    const bool opens =
        atom.body && atom.range.empty() && input.depends(on_state) && depth < deepest_let;
    return opens ? expanded(atom.body(), depth + 4) : input;
  });
}

}  // namespace epistep
