// The stages of a scheme as difference equations, with their solved form where that is short.
#pragma once

#include "epistep/scheme.hpp"
#include "workbench/indexed_model.hpp"

namespace epistep {

class DifferenceEquations {
 public:
  using Level = IndexedModel::Level;
  using Movement = IndexedModel::Movement;
  /// The rate at which a movement goes on over a stage, in the equation with that number.
  using Amount = std::function<Expr(const Movement&, std::size_t)>;

  explicit DifferenceEquations(const Definition& definition) : model(definition) {}

  /// The right side of an equation. What a delayed flow brings is a lag of its amount.
  Expr right_side(std::size_t equation, const Amount& amount);
  /// (level(X) - X) / length = the right side, for each X.
  void add_stage(const std::string& title, const Level& level, Expr length, const Amount& amount);

  /// The formula with `replacement` for its factor `source`. Where it has no such factor, it is
  /// multiplied by their ratio.
  Expr with_source(Expr formula, Expr source, Expr replacement);
  /// The change of a formula to first order, as its states go to their next values.
  Expr first_order_change(Expr formula, int depth = 0);
  /// With the body in place of each `let` that reads the state.
  Expr expanded(Expr formula, int depth = 0);

  IndexedModel model;
  std::vector<EquationBlock> blocks;
  std::optional<Expr> arrival_factor;  ///< h / phi, if those differ.

 private:
  std::optional<Expr> replace_factor(Expr formula, Expr source, Expr replacement, int depth);
  Expr brought(const Movement& movement, Expr amount);
  void add_solved(const Level& level, Expr length, const Amount& amount);
};

}  // namespace epistep
