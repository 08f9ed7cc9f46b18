// Flows that follow the emptying of a compartment that is not their source, under fixed steps: a
// stock that is used `if(S > 0, ...)`, or a group whose turn comes when another is empty. Within a
// step, `S > 0` holds for the share of the demand that S can meet. All flows take that weight, as
// they do in Filippov's sliding motion.
#pragma once

#include <map>

#include "schemes/switching/convex_combination.hpp"
#include "schemes/switching/formula_facts.hpp"

namespace epistep {

class LinkedDrains {
 public:
  /// `empties` tells for each state whether it can.
  LinkedDrains(const Network& network, const std::vector<bool>& empties, Expr step);

  bool any() const { return !linked_.empty(); }
  /// By state: whether other flows follow it.
  std::vector<bool> followed() const;

  /// With an input for each condition that is followed.
  Expr with_conditions(Expr formula);
  /// Puts in the weights. The network's routes must then be `with_conditions`.
  Expr with_weights(Expr formula, int depth = 0);

 private:
  /// A compartment, or a sum of them, that rates compare with 0 or divide by.
  struct Pool {
    std::vector<std::size_t> members;
    bool is_shared_out = false;  ///< A rate divides by it.
    std::optional<Expr> weight{};
    GraphRewriter with_inflows{};
  };

  std::optional<std::size_t> pool_of(Expr total);
  std::optional<Expr> is_occupied(Expr total, bool only_linked);
  Expr rewrite(GraphRewriter& rewriter, Expr formula, bool only_linked);
  Expr weight(std::size_t pool, int depth);

  const Network& network_;
  const std::vector<bool>& empties_;
  Expr step_;
  FactsOfGraph facts_;
  Vector inflows_;  ///< By state, as the rates are written.
  std::vector<Pool> pools_;
  std::map<NodeId, std::optional<std::size_t>> by_total_;
  std::map<std::vector<std::size_t>, std::size_t> by_members_;
  std::set<std::size_t> linked_;
  GraphRewriter conditions_;
  ConvexCombination mean_;
};

}  // namespace epistep
