// Indices within a statement: what its variables range over, and which stratum a subscript names.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/definition.hpp"
#include "model/language/syntax.hpp"

namespace epistep {

/// A shifted index has left its range, so what uses it does not exist.
struct NoSuchStratum {
  Place place;
};

class Strata {
 public:
  Strata(const Definition& model, const Source& source) : model_(model), source_(source) {}

  /// `a in age`, `X in (S, I)`, or an index alone, which then has no variable.
  struct Binding {
    std::string_view variable;
    std::size_t index = outside;
    std::vector<Token> members{};
    std::size_t position = 0;
  };
  using Bindings = std::vector<Binding>;

  Binding read_binding(const Subscript& subscript) const;
  Bindings read_bindings(std::span<const Subscript> subscripts) const;
  /// Adds those that stand among the subscripts of a reference, as in `S[a in age]`. A bare name
  /// with strata binds all of its indices, unless there are bindings already.
  void add_bindings(const Reference& reference, Bindings& bindings) const;

  double combinations(const Bindings& bindings) const;
  /// Calls `visit` for each combination of their values, the last changing fastest.
  void for_each(const Bindings& bindings, const std::function<void()>& visit);
  /// Calls it for one combination, with no other variable in scope.
  void at(Bindings bindings, std::size_t offset, const std::function<void()>& visit);
  /// "[0-4,north]" for the innermost `count` bindings.
  std::string suffix(std::size_t count) const;
  /// The same for subscripts, whatever they index.
  std::string suffix(std::span<const Subscript> subscripts) const;

  /// The label of an index variable that is in use.
  std::string label_of(std::string_view variable) const { return label(*find(variable)); }
  /// Whether a subscript is an expression, such as `weekday()`, and no label or index variable.
  bool is_computed(std::size_t index, const Subscript& subscript) const;

  bool is_active() const { return !bound_.empty(); }
  /// The member that a variable over a list stands for, or else the token itself.
  Token meant(const Token& name) const;
  /// The value of an index variable or a label: the label if it is a number, else its place from 1.
  std::optional<double> number(const Token& name) const;

  /// The offset of a stratum from its symbol's first. Throws InputError or NoSuchStratum.
  std::size_t offset(const Symbol& symbol, const Token& name,
                     std::span<const Subscript> subscripts) const;

 private:
  const Binding* find(std::string_view variable) const;
  std::size_t position(std::size_t index, const Subscript& subscript) const;
  std::size_t size(const Binding& binding) const;
  std::string label(const Binding& binding) const;

  const Definition& model_;
  const Source& source_;
  Bindings bound_;
};

}  // namespace epistep
