// The autonomous vector field of a model at given parameters: forcing and events are removed, so
// that it can have equilibria.
#pragma once

#include <vector>

#include "dynamics/forcing.hpp"
#include "dynamics/linear_algebra.hpp"
#include "dynamics/reachability.hpp"
#include "dynamics/sparse_algebra.hpp"
#include "graph/tape.hpp"
#include "model/populations.hpp"

namespace epistep {

using Point = std::vector<double>;

/// The flows at a state with a constant history, and their exact derivatives.
struct Local {
  /// What one flow takes from its source and brings to its target, or a derivative of those.
  struct Amounts {
    double leaving = 0;
    double arriving = 0;
  };
  struct Slope : Amounts {
    std::size_t flow;
    std::size_t state;
    double leaving_delay;  ///< The lag with which each amount depends on the state.
    double arriving_delay;
  };

  std::vector<Amounts> flows;
  std::vector<Slope> slopes;
  Point gains;
  Point losses;
};

class Field {
 public:
  /// `values` holds every slot at the start. Throws InputError.
  Field(const Definition& original, std::vector<double> values);

  std::size_t size() const { return model.states.size(); }
  /// Then `local` has no slopes, and only the sparse Jacobians are to be had.
  bool is_large() const { return size() > most_dense; }
  static constexpr std::size_t most_dense = 1000;
  Point initial() const { return {slots.begin() + model.state_slot(0), slots.end()}; }
  /// Reads slots at a state. A lag has the present value.
  auto at(const Point& x) const {
    return [this, &x](Slot slot) {
      if (Definition::is_lag(slot)) return x[model.lag(slot).state];
      return model.is_state(slot) ? x[model.state_index(slot)] : slots[slot];
    };
  }
  double value(Expr formula, const Point& x) const {
    return Tape(model.graph, formula.id).result(at(x));
  }
  /// A generic state: the `members` have distinct positive sizes, and other compartments are empty.
  Point typical(const Members& members, unsigned variation = 0) const;

  Local local(const Point& x) const;
  /// With the delays taken as zero.
  Matrix jacobian(const Local& here) const;
  /// The same for a large field. With `arrivals`, only what those flows bring to their targets.
  SparseMatrix sparse_jacobian(const Point& x, const Members* arrivals = nullptr) const;
  /// Of a population, with those in transit. Its derivatives are added to `slopes`, if given.
  double total(const Population& population, const Point& x, const Local& here,
               double* slopes = nullptr) const;

  mutable Definition model;  ///< Expressions may be added to its graph.
  const std::vector<double> slots;
  const Forcing forcing;
  std::vector<double> delays;  ///< Of each flow.
  bool has_delays = false;
  /// States that have only inflows and that no rate reads, such as a count of deaths. They keep
  /// growing at an equilibrium.
  Members accumulates;

  struct Group : Population {
    bool is_conserved = false;  ///< From every state, so its total is set by the start.
    double total_at_start = 0;
  };
  std::vector<Group> populations;
  double scale = 1;  ///< The largest total, or 1 if all is empty.

 private:
  void list_slopes();
  void list_sparse_slopes();
  void find_totals();
  void find_accumulators();

  struct Term {
    std::size_t flow;
    std::size_t state;
    double delay;
    bool of_survival;
  };
  std::vector<Term> terms_;
  /// Row and column, by flow and then by sum.
  std::vector<std::pair<std::size_t, std::size_t>> sparse_terms_;
  std::size_t sums_ = 0;
  Tape sparse_tape_;  ///< The surviving share of each flow, then each of those terms.
  Tape tape_;  ///< The rate and the surviving share of each flow, then a derivative for each term.
};

}  // namespace epistep
