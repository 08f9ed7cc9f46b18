// A model reduced to what schemes work on: routes between states, each with a rate.
#pragma once

#include <optional>
#include <vector>

#include "graph/tape.hpp"
#include "model/populations.hpp"
#include "model/rate_form.hpp"

namespace epistep {

/// An ordinary flow is one route. A delayed flow is three: what arrives within the same step, what
/// leaves for later, and what arrives from earlier steps.
struct Route {
  std::size_t flow;  ///< In the model.
  std::size_t from;
  std::size_t to;
  std::vector<std::size_t> counters;  ///< States that gain whatever it moves.
  Expr rate;
  std::optional<Expr> per_capita;

  /// Whether it may go on when its source is empty.
  bool drains() const { return from != outside && !per_capita; }
};

/// Its expressions are formulas in the model's inputs, and in the rate of arrivals.
class Network {
 public:
  /// An input that stands for the rate at which a delayed flow's earlier departures come due.
  static constexpr Slot first_arrival_slot = 1U << 31U;

  /// With a `fixed_step`, delays shorter than that deliver in part within the step.
  Network(Definition& model, std::optional<Expr> fixed_step);

  Definition& model() const { return model_; }
  const std::vector<Route>& routes() const { return routes_; }
  const std::vector<Population>& populations() const { return populations_; }
  /// Expressions that are negative or NaN if a rate is invalid.
  const Vector& rate_checks() const { return rate_checks_; }
  Vector rates() const;

  /// What each state gains if each route moves the given amount.
  Vector net(const Vector& amounts) const;

  /// q for each route that has a source, and the rate of the others, for steps of `phi`.
  Vector per_capita_rates(Expr phi) const;

  /// What the draining flows from j are divided by, in place of `weight`, in a step from `start`
  /// over which the plain rates would add `gain`. It may be 0 or less, if j empties.
  Expr drain_weight(std::size_t j, Expr weight, Expr start, Expr gain) const;

  /// The differential equations, with a draining flow held to what enters its empty source.
  struct Limited {
    Vector rates;
    Vector derivative;
    Vector held_empty;   ///< For each state: whether it is empty and stays so,
    Vector falls_short;  ///< and whether less enters than is asked of it.
  };
  Limited limited() const;

  /// For each state, a number that is the same for members of one population alone.
  std::vector<std::size_t> groups() const;

 private:
  void add_routes(std::size_t f, const RateForm& form, std::optional<Expr> fixed_step,
                  const std::vector<std::size_t>& counters);
  std::vector<std::size_t> drained_compartments() const;
  Expr demand(const Route& route, bool has_root) const;

  Definition& model_;
  bool adaptive_;
  std::vector<Route> routes_;
  std::vector<std::vector<std::size_t>> entering_;  ///< Routes by state.
  std::vector<std::vector<std::size_t>> leaving_;
  std::vector<Population> populations_;
  Vector rate_checks_;
};

}  // namespace epistep
