// From the syntax of an expression to a formula with indices.
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "graph/rewrite.hpp"
#include "graph/tape.hpp"
#include "model/language/resolver.hpp"
#include "support/text.hpp"
#include "workbench/indexed_model.hpp"

namespace epistep {
namespace {

/// a * b, taken from the left and with its sign in front.
Expr left_product(Expr a, Expr b) {
  if (a.node().op == Op::Negate) return -left_product(a.operand(0), b);
  if (b.node().op == Op::Negate) return -left_product(a, b.operand(0));
  return is_product(b.node().op) ? make(b.node().op, left_product(a, b.operand(0)), b.operand(1))
                                 : a * b;
}

Expr with_first_negated(Expr formula) {
  return is_product(formula.node().op)
             ? make(formula.node().op, with_first_negated(formula.operand(0)), formula.operand(1))
             : -formula;
}

}  // namespace

std::string IndexedModel::print(Expr formula) const {
  const auto none = [](Expr) { return std::optional<Expr>(); };
  formula = GraphRewriter()(formula, none, [](Expr old, const GraphRewriter::Operands& x) {
    if (old.node().op == Op::Multiply) return left_product(x[0], x[1]);
    return is_product(old.node().op) && x[0].node().op == Op::Negate
               ? -make(old.node().op, x[0].operand(0), x[1])
               : GraphRewriter::remake(old, x);
  });
  formula = GraphRewriter()(formula, none, [](Expr old, const GraphRewriter::Operands& x) {
    return old.node().op == Op::Negate ? with_first_negated(x[0]) : GraphRewriter::remake(old, x);
  });
  return print_expression(graph_, formula.id, names_);
}

Expr IndexedModel::atom(Atom made, unsigned dependence) {
  const auto [known, is_new] = by_text_.try_emplace(made.text);
  if (is_new) {
    known->second =
        graph_.input(atoms_.size(), static_cast<Dependence>(dependence | on_parameters));
    names_[known->second] = made.text;
    atoms_.push_back(std::move(made));
  }
  return {&graph_, known->second};
}

const IndexedModel::Atom* IndexedModel::atom_of(Expr formula) const {
  return formula.node().op == Op::Input ? &atoms_[formula.node().slot()] : nullptr;
}

Expr IndexedModel::at(Expr formula, const Level& level) {
  if (level.name.empty()) return formula;
  return substitute(formula, [&](Expr input) {
    Atom moved = *atom_of(input);
    if (input.is_fixed()) return input;
    if (moved.kind == Atom::Kind::Time && !std::isnan(level.c))
      return input + level.c * symbol("step()");
    moved.text = fmt::format("{}({})", level.name, moved.text);
    if (moved.body) moved.body = [this, body = moved.body, level] { return at(body(), level); };
    return atom(std::move(moved), input.node().dependence);
  });
}

Expr IndexedModel::summed(const std::string& range, Expr body) {
  if (range.empty() || body.is(0)) return body;
  const bool is_fixed = body.is_fixed();
  return atom(
      {fmt::format("sum({}, {})", range, print(body)),
       is_fixed ? Atom::Kind::Fixed : Atom::Kind::Compound, "", [body] { return body; }, range},
      body.node().dependence);
}

Expr IndexedModel::lagged(Expr formula, Expr delay) {
  if (formula.is_fixed()) return formula;
  return atom({fmt::format("lag({}, {})", print(formula), print(delay)), Atom::Kind::Lag}, on_time);
}

Expr IndexedModel::placed(const Movement& movement, Expr amount) {
  if (!movement.conditions.empty() && !amount.is(0))
    amount = select(symbol(join(movement.conditions, " and ")), amount, number(0));
  return summed(movement.range, amount);
}

std::string IndexedModel::letter_for(std::size_t index, const Scope& scope,
                                     std::string_view wanted) const {
  const auto is_free = [&](const std::string& letter) {
    const auto is_label = [&](const Index& each) { return each.find(letter).has_value(); };
    return !letter.empty() && !model_.symbols.contains(letter) && letter != "t" && letter != "n" &&
           letter != "h" && std::ranges::count(scope, letter, &Bound::text) == 0 &&
           std::ranges::none_of(model_.indices, is_label);
  };
  if (is_free(std::string(wanted))) return std::string(wanted);
  const char first = model_.indices[index].name.front();
  for (const char letter :
       std::string(1, first >= 'a' && first <= 'z' ? first : 'i') + "ijklbcuvw") {
    if (is_free({letter})) return {letter};
  }
  for (int k = 1;; ++k) {
    if (is_free(fmt::format("i{}", k))) return fmt::format("i{}", k);
  }
}

std::string IndexedModel::text_of(const Bound& bound) const {
  if (!bound.is_label)
    return bound.shift == 0 ? bound.text
                            : fmt::format("{} {} {}", bound.text, bound.shift > 0 ? '+' : '-',
                                          std::abs(bound.shift));
  const Index& index = model_.indices[bound.index];
  const auto place = static_cast<std::ptrdiff_t>(index.find(bound.text).value_or(0)) + bound.shift;
  const std::string& label =
      index.labels[std::clamp<std::ptrdiff_t>(place, 0, std::ssize(index.labels) - 1)];
  return quoted_label(index, label);
}

std::string IndexedModel::meant(const Token& name, const Scope& scope) const {
  const auto bound = std::ranges::find(scope, name.text, &Bound::variable);
  return bound != scope.end() && bound->index == outside ? bound->text : std::string(name.text);
}

IndexedModel::Scope IndexedModel::subscripts_of(const Source& source, const Reference& reference,
                                                const Scope& scope) const {
  const std::vector<std::size_t>& indices = model_.symbols.at(meant(reference.name, scope)).indices;
  Scope result;
  Scope unnamed = scope;
  for (std::size_t k = 0; k < indices.size(); ++k) {
    if (reference.subscripts.empty()) {
      const auto own = std::ranges::find_if(unnamed, [&](const Bound& each) {
        return each.variable.starts_with('#') && each.index == indices[k];
      });
      if (own == unnamed.end()) return {};
      result.push_back(*own);
      unnamed.erase(own);
      continue;
    }
    const std::vector<Token>& tokens = reference.subscripts[k].tokens;
    const auto bound = std::ranges::find(scope, tokens[0].text, &Bound::variable);
    if (bound == scope.end() || tokens[0].kind != Token::Kind::Name) {
      const bool is_quoted = tokens.size() == 1 && tokens[0].kind == Token::Kind::Text;
      result.push_back(
          {"", indices[k],
           std::string(is_quoted ? tokens[0].text : source.at(reference.subscripts[k].place)),
           true});
      continue;
    }
    result.push_back(*bound);
    if (tokens.size() == 3 && tokens[2].kind == Token::Kind::Number)
      result.back().shift +=
          (tokens[1].text == "+" ? 1 : -1) * static_cast<int>(std::min(tokens[2].number, 1e6));
  }
  return result;
}

Expr IndexedModel::named(const std::string& name, const Scope& subscripts) {
  const Symbol& found = model_.symbols.at(name);
  std::vector<std::string> texts;
  for (const Bound& each : subscripts) texts.push_back(text_of(each));
  const std::string text = texts.empty() ? name : fmt::format("{}[{}]", name, join(texts));
  if (found.kind == Symbol::Kind::Parameter) return symbol(text);
  if (found.kind == Symbol::Kind::State) return atom({text, Atom::Kind::State, name}, on_state);
  unsigned dependence = 0;
  for (std::size_t k = 0; k < model_.size(found); ++k)
    dependence |= model_.graph[model_.lets[found.index + k].value].dependence;
  const auto declaration =
      std::ranges::find_if(syntax_.declarations, [&](const DeclarationSyntax& each) {
        return each.name.text == name && each.kind == DeclarationSyntax::Kind::Let;
      });
  if (declaration == syntax_.declarations.end()) return atom({text, Atom::Kind::Compound}, on_time);
  Scope inner = variables_of(declaration->subscripts);
  if (inner.size() != subscripts.size()) return atom({text, Atom::Kind::Compound}, dependence);
  for (std::size_t k = 0; k < inner.size(); ++k) {
    const std::string variable = inner[k].variable;
    (inner[k] = subscripts[k]).variable = variable;
  }
  const Term* const formula = &declaration->values.front();
  return atom({text, Atom::Kind::Compound, "",
               [this, formula, inner] { return translate(*model_.source, *formula, inner); }},
              dependence);
}

Expr IndexedModel::translate_name(const Source& source, const Reference& reference,
                                  const Scope& scope) {
  const std::string name = meant(reference.name, scope);
  if (reference.name.kind == Token::Kind::Text) return symbol('"' + name + '"');
  if (const auto bound = std::ranges::find(scope, name, &Bound::variable); bound != scope.end()) {
    const Expr letter = symbol(bound->is_label ? text_of(*bound) : bound->text);
    if (bound->is_label || bound->shift == 0) return letter;
    return bound->shift > 0 ? letter + bound->shift : letter - -bound->shift;
  }
  if (name == "t") return atom({"t", Atom::Kind::Time}, on_time);
  return model_.symbols.contains(name) ? named(name, subscripts_of(source, reference, scope))
                                       : symbol(name);
}

Expr IndexedModel::translate_sum(const Source& source, const Term& term, Scope scope) {
  const Term& body = term.operands.front();
  std::vector<Scope> members = scopes_of(term.subscripts, {});
  if (term.subscripts.empty()) {
    // The outer strata keep their letters, but a bare name now ranges over its own.
    for (Bound& each : scope) each.variable = each.variable.starts_with('#') ? "" : each.variable;
    for (const std::size_t index : model_.symbols.at(meant(body.token, scope)).indices)
      members.front().push_back({fmt::format("#{}", members.front().size()), index});
  }
  Expr total = number(0);
  for (Scope& inner : members) {
    inner.insert(inner.end(), scope.begin(), scope.end());
    const std::string range = bind_the_rest(inner);
    total += summed(range, translate(source, body, inner));
  }
  return total;
}

std::string IndexedModel::bind_the_rest(Scope& scope) const {
  std::vector<std::string> ranges;
  for (Bound& bound : scope) {
    if (!bound.text.empty()) continue;
    bound.text =
        letter_for(bound.index, scope, bound.variable.starts_with('#') ? "" : bound.variable);
    ranges.push_back(bound.text + " in " + model_.indices[bound.index].name);
  }
  return join(ranges);
}

Expr IndexedModel::translate_call(const Source& source, const Term& term, const Scope& scope) {
  const std::string name(term.token.text);
  if (name == "sum") return translate_sum(source, term, scope);
  Vector x;
  for (const Term& operand : term.operands) x.push_back(translate(source, operand, scope));
  if (name == "lag") return lagged(x[0], x[1]);
  if (name == "next") return at(x[0], {"next"});
  const std::optional<Op> op = function_operation(name);
  if (!op) return symbol(name + "()");
  if (std::ranges::none_of(x, [](Expr each) { return each.depends(~0U); }))
    x[0] = symbol(print(x[0]));
  return arity(*op) == 1   ? make(*op, x[0])
         : arity(*op) == 3 ? select(x[0], x[1], x[2])
                           : reduce(*op, x);
}

Expr IndexedModel::translate(const Source& source, const Term& term, const Scope& scope) {
  switch (term.kind) {
    case Term::Kind::Number:
      return number(term.token.kind == Token::Kind::Date ? model_.time_of_date(term.token.number)
                                                         : term.token.number);
    case Term::Kind::Name: return translate_name(source, {term.token, term.subscripts}, scope);
    case Term::Kind::Call: return translate_call(source, term, scope);
    case Term::Kind::Prefix: {
      const Expr inner = translate(source, term.operands[0], scope);
      return term.token.text == "-" ? -inner : term.token.text == "not" ? equal(inner, 0) : inner;
    }
    case Term::Kind::Chain: break;
  }
  Expr value = translate(source, term.operands[0], scope);
  for (std::size_t k = 0; k < term.operators.size(); ++k) {
    // 1 / 7 is to stay as it is written.
    if (!value.depends(~0U) && term.operators[k].text == "/" && !value.is(0))
      value = symbol(print(value));
    value = binary(term.operators[k].text, value, translate(source, term.operands[k + 1], scope));
  }
  return value;
}

std::string quoted_label(const Index& index, const std::string& label) {
  const bool is_word = !is_digit(label.front()) && std::ranges::all_of(label, [](unsigned char c) {
    return std::isalnum(c) != 0;
  });
  return index.is_numeric || is_word ? label : '"' + label + '"';
}

}  // namespace epistep
