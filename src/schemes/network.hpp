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
  bool takes_back =
      false;  ///< It is the negative term of a birth, so its counters lose what it moves.

  Expr counted(Expr amount) const { return takes_back ? -amount : amount; }

  /// Whether it may go on when its source is empty.
  bool drains() const { return from != outside && !per_capita; }
};

/// Its expressions are formulas in the model's inputs, and in the rate of arrivals.
class Network {
 public:
  /// An input that stands for the rate at which a delayed flow's earlier departures come due.
  static constexpr Slot first_arrival_slot = 1U << 31U;
  /// Added to the slot of a lag or an arrival, this stands for its derivative by time.
  static constexpr Slot slope_bit = 1U << 29U;

  /// With a `fixed_step`, delays shorter than that deliver in part within the step.
  /// If those steps are by a `positive` scheme, it also empties compartments exactly, and takes the
  /// negative term of a birth as an outflow where that would overshoot.
  Network(Definition& model, std::optional<Expr> fixed_step, bool positive = false);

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
  /// `amounts` are what each route would move.
  Expr drain_weight(std::size_t j, Expr weight, Expr start, Expr gain, const Vector& amounts) const;
  /// For each state that such steps may empty: what is asked of it, and else 0.
  Vector demands() const;

  /// What each state gains in a unit of time.
  Vector derivative() const;
  /// For each state: whether it is held where it is, as an empty compartment may be.
  const Vector& held() const { return held_; }
  /// Puts in the rates of a `SwitchedNetwork`. An empty per-capita rate stays so.
  void replace_rates(const Vector& rates, const Vector& per_capita, Vector held);

  const std::vector<std::size_t>& entering(std::size_t state) const { return entering_[state]; }
  const std::vector<std::size_t>& leaving(std::size_t state) const { return leaving_[state]; }

  /// For each state, a number that is the same for members of one population alone.
  std::vector<std::size_t> groups() const;

 private:
  void add_routes(std::size_t f, const RateForm& form, std::optional<Expr> fixed_step,
                  const std::vector<std::size_t>& counters,
                  const std::vector<std::size_t>& of_arrivals);

  void split_birth(std::size_t birth, Expr crowding, Expr step);
  void prepare_emptying(Expr step);
  void ask_of_empty_sources();

  Definition& model_;
  bool adaptive_;
  std::vector<bool> empties_;         ///< By state.
  std::vector<bool> followed_;        ///< By state; see LinkedDrains.
  std::vector<bool> ignores_source_;  ///< By route.
  std::vector<Route> routes_;
  std::vector<std::vector<std::size_t>> entering_;  ///< Routes by state.
  std::vector<std::vector<std::size_t>> leaving_;
  std::vector<Population> populations_;
  Vector rate_checks_;
  Vector held_;
};

}  // namespace epistep
