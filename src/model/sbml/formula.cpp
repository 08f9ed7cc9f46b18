#include "model/sbml/formula.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/text.hpp"

namespace epistep::sbml {
namespace {

using Kind = Math::Kind;

Formula join_parts(Kind kind, std::string text, std::vector<Part> parts) {
  constexpr std::size_t largest_formula = 200'000;
  constexpr std::size_t deepest_formula = 300;
  Math math{kind, 0, std::move(text), std::move(parts)};
  for (const Part& part : math.parts) {
    math.size += part.formula->size;
    math.depth = std::max(math.depth, part.formula->depth + 1);
  }
  if (math.size > largest_formula || math.depth > deepest_formula) throw TooLarge();
  return std::make_shared<const Math>(std::move(math));
}

Formula without_factor(const Formula& formula, const std::string& name) {
  if (formula->is_name(name)) return number(1);
  std::vector<Part> parts = formula->parts;
  for (Part& part : parts) {
    if (formula->kind == Kind::Sum) {
      part.formula = without_factor(part.formula, name);
      if (!part.formula) return nullptr;
    } else if (formula->kind == Kind::Product && !part.inverted) {
      if (Formula rest = without_factor(part.formula, name)) {
        part.formula = std::move(rest);
        return product_of(parts);
      }
    }
  }
  return formula->kind == Kind::Sum ? sum_of(parts) : nullptr;
}

/// How tightly an expression binds, as in the parser.
enum Binding : std::uint8_t {
  as_or,
  as_and,
  as_not,
  as_comparison,
  as_sum,
  as_product,
  as_power,
  as_atom
};

Binding binding(const Math& math) {
  switch (math.kind) {
    case Kind::Number: return math.value < 0 ? as_sum : as_atom;
    case Kind::Name: return as_atom;
    case Kind::Sum: return as_sum;
    case Kind::Product: return as_product;
    case Kind::Call: break;
  }
  if (math.text == "or") return as_or;
  if (math.text == "and") return as_and;
  if (math.text == "not") return as_not;
  if (math.text == "^") return as_power;
  return math.text.find_first_of("<>=") == std::string::npos ? as_atom : as_comparison;
}

std::string number_text(double value) {
  if (std::isnan(value)) return "sqrt(-1)";
  if (std::isinf(value)) return value > 0 ? "(1 / 0)" : "-1 / 0";
  return value == std::numbers::pi ? "pi" : exact_text(value == 0 ? 0 : value);
}

void print(const Math& math, int least, std::string& text) {
  const Binding own = binding(math);
  if (own < least) text += '(';
  if (math.kind == Kind::Number) text += number_text(math.value);
  if (math.kind == Kind::Name) text += math.text;
  const bool is_function = math.kind == Kind::Call && own == as_atom;
  if (is_function) text += math.text + "(";
  if (own == as_not) text += "not ";
  for (std::size_t k = 0; k < math.parts.size(); ++k) {
    const bool inverted = math.parts[k].inverted;
    if (math.kind == Kind::Sum) {
      text += k == 0 ? (inverted ? "-" : "") : inverted ? " - " : " + ";
    } else if (math.kind == Kind::Product) {
      text += k == 0 ? (inverted ? "1 / " : "") : inverted ? " / " : " * ";
    } else if (k > 0) {
      text += is_function ? ", " : own == as_power ? "^" : " " + math.text + " ";
    }
    print(*math[k], is_function ? as_or : own + 1, text);
  }
  if (is_function) text += ')';
  if (own < least) text += ')';
}

}  // namespace

bool Math::is_condition() const { return binding(*this) <= as_comparison; }

Formula number(double value) { return std::make_shared<const Math>(Math{Kind::Number, value}); }

Formula named(std::string name) {
  return std::make_shared<const Math>(Math{Kind::Name, 0, std::move(name)});
}

Formula sum_of(const std::vector<Part>& terms) {
  std::vector<Part> parts;
  for (const auto& [term, inverted] : terms) {
    // Other brackets stay, as they decide how a difference rounds.
    if (term->is_negation() || (term->kind == Kind::Sum && parts.empty() && !inverted)) {
      for (const Part& inner : term->parts)
        parts.push_back({inner.formula, inner.inverted != inverted});
    } else if (term->kind == Kind::Number && term->value < 0) {
      parts.push_back({number(-term->value), !inverted});
    } else if (!term->is(0)) {
      parts.push_back({term, inverted});
    }
  }
  if (parts.empty()) return number(0);
  if (const auto& [only, inverted] = parts[0]; parts.size() == 1) {
    if (!inverted) return only;
    if (only->kind == Kind::Number) return number(-only->value);
  }
  return join_parts(Kind::Sum, "", std::move(parts));
}

Formula product_of(const std::vector<Part>& factors) {
  std::vector<Part> parts;
  bool is_negative = false;
  for (auto [factor, inverted] : factors) {
    if (factor->is_negation() || (factor->kind == Kind::Number && factor->value < 0)) {
      factor = negated(factor);
      is_negative = !is_negative;
    }
    if (factor->kind == Kind::Product && !inverted) {
      parts.insert(parts.end(), factor->parts.begin(), factor->parts.end());
    } else if (!factor->is(1)) {
      parts.push_back({factor, inverted});
    }
  }
  const Formula size = parts.empty() ? number(1)
                       : parts.size() == 1 && !parts[0].inverted
                           ? parts[0].formula
                           : join_parts(Kind::Product, "", parts);
  return is_negative ? negated(size) : size;
}

Formula call(std::string function, const std::vector<Formula>& arguments) {
  std::vector<Part> parts;
  const bool chains = function == "and" || function == "or";
  for (const Formula& argument : arguments) {
    if (chains && argument->is_call(function)) {
      parts.insert(parts.end(), argument->parts.begin(), argument->parts.end());
    } else {
      parts.push_back({argument});
    }
  }
  return join_parts(Kind::Call, std::move(function), std::move(parts));
}

Formula cancel(const Formula& formula, const std::string& name) {
  const Formula rest = without_factor(formula, name);
  return rest ? rest : over(formula, named(name));
}

Formula replace(const Formula& formula, const std::function<Formula(const Formula&)>& change) {
  if (!formula) return nullptr;
  if (Formula other = change(formula)) return other;
  std::vector<Part> parts = formula->parts;
  bool differs = false;
  for (Part& part : parts) {
    Formula other = replace(part.formula, change);
    differs |= other != part.formula;
    part.formula = std::move(other);
  }
  if (!differs) return formula;
  if (formula->kind == Kind::Sum) return sum_of(parts);
  if (formula->kind == Kind::Product) return product_of(parts);
  return join_parts(Kind::Call, formula->text, std::move(parts));
}

bool any_part(const Formula& formula, const std::function<bool(const Math&)>& test) {
  return formula && (test(*formula) || std::ranges::any_of(formula->parts, [&](const Part& part) {
                       return any_part(part.formula, test);
                     }));
}

std::vector<std::string> names_in(const Formula& formula) {
  std::vector<std::string> names;
  any_part(formula, [&](const Math& math) {
    if (math.kind == Kind::Name) names.push_back(math.text);
    return false;
  });
  return names;
}

std::string text_of(const Formula& formula) {
  std::string text;
  print(*formula, as_or, text);
  return text;
}

}  // namespace epistep::sbml
