#include "model/sbml/terms.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace epistep::sbml {

Formula Monomial::formula() const {
  std::vector<Part> all = factors;
  std::ranges::stable_partition(all, [](const Part& part) { return !part.inverted; });
  return times(number(count), product_of(all));
}

std::string Monomial::key() const {
  std::vector<std::string> texts;
  for (const auto& [factor, inverted] : factors)
    texts.push_back((inverted ? "/" : "*") + text_of(factor));
  std::ranges::sort(texts);
  return join(texts, ";");
}

std::vector<Monomial> multiply_out(const Formula& formula,
                                   const std::function<bool(const Formula&)>& opens) {
  constexpr std::size_t most_terms = 256;
  std::vector<Monomial> terms;
  if (formula->kind == Math::Kind::Number) return {{formula->value}};
  if (formula->kind == Math::Kind::Sum) {
    for (const auto& [part, inverted] : formula->parts) {
      for (Monomial& term : multiply_out(part, opens))
        terms.push_back({inverted ? -term.count : term.count, std::move(term.factors)});
    }
    return terms;
  }
  if (formula->kind != Math::Kind::Product) return {{1, {{formula}}}};
  terms.emplace_back();
  for (const Part& part : formula->parts) {
    std::vector<Monomial> inner;
    if (!part.inverted && (part.formula->kind != Math::Kind::Sum || opens(part.formula)))
      inner = multiply_out(part.formula, opens);
    if (inner.empty() || inner.size() * terms.size() > most_terms) inner = {{1, {part}}};
    std::vector<Monomial> products;
    for (const Monomial& left : terms) {
      for (const Monomial& right : inner) {
        Monomial& both = products.emplace_back(Monomial{left.count * right.count, left.factors});
        both.factors.insert(both.factors.end(), right.factors.begin(), right.factors.end());
      }
    }
    terms = std::move(products);
  }
  return terms;
}

Formula sum_of_monomials(const std::vector<Monomial>& terms) {
  std::vector<Part> parts;
  for (const Monomial& term : terms) parts.push_back({term.formula()});
  return sum_of(parts);
}

}  // namespace epistep::sbml
