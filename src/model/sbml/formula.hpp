// Expressions as they will be written. Unlike those of the graph, they keep their author's form.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace epistep::sbml {

struct Math;
using Formula = std::shared_ptr<const Math>;

struct Part {
  Formula formula;
  bool inverted = false;  ///< Subtracted in a sum, or a divisor in a product.
};

struct Math {
  enum class Kind : std::uint8_t { Number, Name, Sum, Product, Call };

  Kind kind = Kind::Number;
  double value = 0;
  std::string text{};  ///< A name, or a function or operator of the model language.
  std::vector<Part> parts{};
  std::size_t size = 1;  ///< When written out.
  std::size_t depth = 1;

  bool is(double number) const { return kind == Kind::Number && value == number; }
  bool is_name(std::string_view name) const { return kind == Kind::Name && text == name; }
  bool is_call(std::string_view function) const { return kind == Kind::Call && text == function; }
  bool is_negation() const { return kind == Kind::Sum && parts.size() == 1; }
  bool is_condition() const;
  const Formula& operator[](std::size_t k) const { return parts[k].formula; }
};

/// Thrown for a formula that is too large or too deep, as functions that call functions can make
/// it.
struct TooLarge : std::length_error {
  TooLarge() : std::length_error("a formula is too large or too deeply nested when written out") {}
};

Formula number(double value);
Formula named(std::string name);
Formula sum_of(const std::vector<Part>& terms);
Formula product_of(const std::vector<Part>& factors);
Formula call(std::string function, const std::vector<Formula>& arguments);

inline Formula plus(const Formula& a, const Formula& b) { return sum_of({{a}, {b}}); }
inline Formula minus(const Formula& a, const Formula& b) { return sum_of({{a}, {b, true}}); }
inline Formula negated(const Formula& a) { return sum_of({{a, true}}); }
inline Formula times(const Formula& a, const Formula& b) { return product_of({{a}, {b}}); }
inline Formula over(const Formula& a, const Formula& b) { return product_of({{a}, {b, true}}); }

/// Divides by a name, which cancels if it is a factor of every term.
Formula cancel(const Formula& formula, const std::string& name);

/// From the top down, puts what `change` returns in place of a part, unless that is null.
Formula replace(const Formula& formula, const std::function<Formula(const Formula&)>& change);

bool any_part(const Formula& formula, const std::function<bool(const Math&)>& test);
/// With repeats, and with `t`. There are none in a null formula.
std::vector<std::string> names_in(const Formula& formula);

/// In the model language.
std::string text_of(const Formula& formula);

}  // namespace epistep::sbml
