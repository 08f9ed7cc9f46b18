// Sparse Gaussian elimination on expressions, for the linear systems of implicit schemes.
#pragma once

#include <cstddef>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "graph/expr.hpp"

namespace epistep {

/// Solves `y = b + M y`, where M is given as amounts that move between the unknowns.
///
/// No diagonal is stored. As in Grassmann, Taksar and Heyman (1985), each pivot is the sum of its
/// column, which is known exactly, plus the other entries' magnitudes. If every amount is
/// non-negative and in proportion to its source, nothing is ever subtracted: y is non-negative, and
/// totals hold to rounding however large M is. The order is fixed when the expressions are built.
class Elimination {
 public:
  static constexpr std::size_t outside = std::numeric_limits<std::size_t>::max();

  /// Unknowns of one group share a unit and a total. Column sums are taken within groups.
  /// Without `unbiased` it saves a few operations, and a total may drift by a rounding each step.
  Elimination(Graph& graph, std::vector<std::size_t> groups, bool unbiased = true);

  /// `coefficient * y[column]` leaves `from` and arrives at `to`. Either may be `outside`.
  void move(std::size_t from, std::size_t to, std::size_t column, Expr coefficient);

  /// Adds an auxiliary unknown that stores nothing: if `open`, its outflow equals its inflow.
  std::size_t add_junction(std::size_t group, Expr open);

  /// Adds an unknown in a group of its own, with no right-hand side.
  std::size_t add_unknown();
  /// Eliminates, unless that takes more than `limit` updates of entries.
  bool factor(std::size_t limit = std::numeric_limits<std::size_t>::max());

  /// After `factor`, for any number of right-hand sides. Added unknowns are left out of b and y.
  Vector solve(Vector b) const;

  /// If set before `factor`, no pivot is less. A singular system then has a huge but finite
  /// solution.
  std::optional<double> least_pivot;
  /// If set before `factor`, each pivot is `off_zero`. That is the static pivoting of Li and Demmel
  /// (1998), and the solution then needs a step of iterative refinement.
  bool shifts_zero_pivots = false;

  /// After `factor`: whether substitution alone cannot solve for unknowns of separate groups.
  bool has_cycles() const;

 private:
  struct Unknown {
    std::size_t group = 0;
    Expr kept;     ///< The column sum without its leaks: 1, or 0 for a junction.
    Vector leaks;  ///< The rest of the column sum.
    std::map<std::size_t, Expr> gives;  ///< Row i gains `gives[i]` times this unknown.
    std::set<std::size_t> givers;
    std::vector<std::pair<std::size_t, Expr>> gets;  ///< Its row when it was eliminated.
    Expr inverse;                                    ///< Of the pivot.
    Expr inverse_rest;                               ///< What `inverse` lost in rounding.
  };

  void add_entry(std::size_t row, std::size_t column, Expr value);
  void eliminate(std::size_t k);
  void invert_pivot(Unknown& unknown);

  Expr zero_;
  bool unbiased_;
  std::vector<Unknown> unknowns_;
  std::vector<std::size_t> order_;
};

/// The pivot itself, or 1e-11 of its terms if they cancel to less.
Expr off_zero(Expr pivot);

}  // namespace epistep
