// A model as a paper writes it, with strata kept as indices. Its formulas are on a graph of their
// own, whose inputs are texts such as "S[a - 1]" or "sum(b in age, I[b])".
#pragma once

#include <deque>
#include <functional>

#include "epistep/model.hpp"
#include "graph/printer.hpp"
#include "model/definition.hpp"
#include "model/language/syntax.hpp"

namespace epistep {

class IndexedModel {
 public:
  explicit IndexedModel(const Definition& model);
  IndexedModel(const IndexedModel&) = delete;
  IndexedModel& operator=(const IndexedModel&) = delete;
  ~IndexedModel() = default;

  struct Atom {
    enum class Kind : std::uint8_t { Fixed, Time, State, Compound, Lag };

    std::string text;
    Kind kind = Kind::Fixed;
    std::string family{};          ///< Of a state.
    std::function<Expr()> body{};  ///< Of a `let`, or of a sum,
    std::string range{};           ///< which has this before it.
  };
  /// A time level: `name(S)` is S there, at t + c h.
  struct Level {
    std::string name;
    double c = 1;
  };
  /// What a flow does to the equation of one of its ends, in the indices of that equation.
  struct Movement {
    bool is_gain;
    Expr rate;
    std::optional<Expr> source;
    std::optional<Expr> target;
    std::optional<Expr> delay;
    Expr survival;
    std::vector<std::string> conditions{};  ///< On the indices.
    std::string range{};                    ///< Of the indices that it is summed over.
  };
  struct Equation {
    Expr state;
    std::size_t first;  ///< Its first stratum, among the model's states.
    std::vector<Movement> movements{};
  };

  Expr number(double value) { return {&graph_, graph_.constant(value)}; }
  Expr atom(Atom made, unsigned dependence = on_parameters);
  Expr symbol(const std::string& text) { return atom({text}); }
  /// Null unless the formula is an input.
  const Atom* atom_of(Expr formula) const;
  /// With no brackets within a product.
  std::string print(Expr formula) const;

  Expr at(Expr formula, const Level& level);
  Expr summed(const std::string& range, Expr body);
  Expr lagged(Expr formula, Expr delay);
  /// The amount, where the movement exists and summed over its other indices.
  Expr placed(const Movement& movement, Expr amount);

  std::vector<Equation> equations;
  std::vector<ModelCheck::Equation> definitions;  ///< Each `let` that the model itself may read.
  std::vector<ModelCheck::Equation> own_terms;    ///< Those that only its scheme may.
  std::vector<ModelCheck::Equation> own_scheme;
  bool has_indices = false;

 private:
  /// What a variable stands for: a member of a list, a label, or a letter with a shift. An index
  /// without a variable has one that starts with #.
  struct Bound {
    std::string variable;
    std::size_t index = outside;
    std::string text{};
    bool is_label = false;
    int shift = 0;
  };
  using Scope = std::vector<Bound>;

  std::string letter_for(std::size_t index, const Scope& scope, std::string_view wanted = "") const;
  std::string text_of(const Bound& bound) const;
  Scope variables_of(std::span<const Subscript> subscripts) const;
  std::vector<Scope> scopes_of(std::span<const Subscript> subscripts,
                               std::initializer_list<std::optional<Reference>> ends) const;
  Scope subscripts_of(const Source& source, const Reference& reference, const Scope& scope) const;
  std::string meant(const Token& name, const Scope& scope) const;
  Expr translate(const Source& source, const Term& term, const Scope& scope);
  Expr translate_sum(const Source& source, const Term& term, Scope scope);
  /// Gives a letter to each variable that has none, and returns what those range over.
  std::string bind_the_rest(Scope& scope) const;
  Expr translate_call(const Source& source, const Term& term, const Scope& scope);
  Expr translate_name(const Source& source, const Reference& reference, const Scope& scope);
  Expr named(const std::string& name, const Scope& subscripts);
  bool match(const Source& source, const Reference& end, const Scope& wanted, Scope& scope,
             Movement& movement) const;
  void add_flow(const Source& source, const FlowSyntax& flow);
  void list_equations();
  void list_definitions();

  const Definition& model_;
  Syntax syntax_;
  Graph graph_;
  std::deque<Atom> atoms_;
  NodeNames names_;
  std::map<std::string, NodeId> by_text_;
  std::vector<std::pair<std::string, Scope>> subjects_;  ///< Of each equation.
};

/// As the model language writes it.
std::string quoted_label(const Index& index, const std::string& label);

/// Its definition. Throws InputError if it holds something that a recurrence cannot show.
const Definition& printable(const Model& original);

}  // namespace epistep
