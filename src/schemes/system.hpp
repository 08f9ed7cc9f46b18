// One step of a model, as a scheme sees it. Everything here is an expression on the model's graph.
#pragma once

#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "engine/program.hpp"
#include "epistep/solver.hpp"
#include "schemes/denominator.hpp"
#include "schemes/network.hpp"

namespace epistep {

/// Something from the past that a step needs. The time loop supplies it as a polynomial over the
/// step: its values at the `history_nodes`, in consecutive slots.
struct HistoryInput {
  Slot formula_slot;  ///< The lag or arrival that it stands for.
  Slot first;
};

/// Gauss-Lobatto nodes on [0, 1] for a degree of at least 1, and the weights of their quadrature.
std::pair<std::vector<double>, std::vector<double>> history_nodes(std::size_t degree);

/// The Lagrange polynomial that is 1 at node k, or its slope, at c.
double lagrange(const std::vector<double>& nodes, std::size_t k, double c, bool slope);

/// What the time loop gives to a step.
struct StepInputs {
  Expr t;
  Expr h;
  /// No stage looks beyond this time, which may stop just short of a jump.
  std::optional<Expr> latest;
  std::vector<HistoryInput> history;  ///< In the order of their formula slots.
  /// Of the polynomials. At 0, arrivals are their mean and lags are linear.
  std::size_t history_degree = 0;
  Vector keeps_total;          ///< For each population: whether it does, for now.
  Vector kept_total;           ///< For each population: that total.
  Expr auto_rate;              ///< The Q of `--phi auto`.
  Slot first_free = 0;         ///< For the scheme's own use.
  bool checks_rates = false;   ///< The method promises positivity, which needs valid rates.
  bool shows_totals = true;    ///< Whether anything that is asked for could show a total.
  bool is_dense = true;        ///< Whether anything reads the curve between the ends of a step.
  bool is_linearised = false;  ///< At an equilibrium, as one expression with no passes.
};

/// A program that runs before the step itself, up to `rounds` times while `active` holds.
struct Pass {
  std::vector<Assignment> assignments;
  Vector rate_checks;
  std::size_t rounds = 1;
  Slot active = 0;
};

class System {
 public:
  System(const Network& network, StepInputs inputs, const Solver& options);

  const Network& network() const { return network_; }
  Definition& model() const { return network_.model(); }
  const std::vector<Route>& routes() const { return network_.routes(); }
  const StepInputs& inputs() const { return inputs_; }
  const Solver& options() const { return options_; }

  /// The state at the start of the step, counters included.
  const Vector& states() const { return states_; }
  /// The same, as a scheme sees it.
  const Vector& x() const { return x_; }
  /// An explicit scheme does the same to every state. After this call `x` is one that stands for
  /// them all, and `slope(c, y)` takes the place of `derivative`.
  void treat_alike(Expr state, std::function<Expr(double, Expr)> slope) {
    x_ = {state};
    slope_ = std::move(slope);
  }
  bool treats_alike() const { return static_cast<bool>(slope_); }
  Expr h() const { return inputs_.h; }

  /// The user's denominator function, or else the scheme's own, of a `kind` and a `rate`. Call it
  /// before evaluating anything.
  Expr use_phi(Denominator::Kind kind, Expr rate);
  Expr use_phi() { return use_phi(Denominator::Kind::Exp, h().number(0)); }
  Expr phi() const { return phi_; }
  /// What `use_phi` has chosen.
  Denominator::Kind phi_kind() const { return phi_kind_; }
  Expr phi_rate() const { return phi_rate_; }

  // Each of these evaluates at the time t + c h and the state y.

  /// Any formulas of the network.
  Vector at(const Vector& formulas, double c, const Vector& y);
  /// The rate of each route.
  Vector rates(double c, const Vector& y);
  /// The rate of each route, divided by its source if it has one.
  Vector per_capita(double c, const Vector& y);
  Vector derivative(double c, const Vector& y);

  /// The partial derivative by time of `derivative`, at the start of the step.
  Vector time_slope();

  /// A Patankar step that empties a compartment leaves 1e-100 of what has passed through it. That
  /// stands for 0, and is far below the rounding of any total.
  Vector without_traces(Vector y) const;

  /// Applies `improve` up to `count` times, until no compartment changes by `tolerance`; or with
  /// `is_relative`, until no state changes by that share of its size.
  Vector iterate(const Vector& first, const std::function<Vector(const Vector&)>& improve,
                 std::size_t count, double tolerance, bool is_relative = false);

  /// A lag or an arrival at the time t + c h, or its slope there.
  Expr history(Slot formula_slot, double c, bool slope) const;

  /// A point at which the scheme has evaluated the rates.
  struct Stage {
    double c;
    Vector y;
  };
  const std::vector<Stage>& stages() const { return stages_; }
  Expr time(double c) const;
  const Vector& rate_checks() const { return rate_checks_; }
  const std::vector<Pass>& passes() const { return passes_; }
  Slot take_slots(std::size_t count) {
    return std::exchange(inputs_.first_free, inputs_.first_free + count);
  }
  Slot slots_end() const { return inputs_.first_free; }

 private:
  Vector evaluate(const Tape& tape, double c, const Vector& y);
  Vector evaluate_stage(const Tape& tape, double c, const Vector& y);
  Expr replace(Expr input, double c, const Vector& y) const;

  const Network& network_;
  StepInputs inputs_;
  const Solver& options_;
  Vector states_;
  Vector x_;
  std::function<Expr(double, Expr)> slope_;
  Expr phi_;
  Denominator::Kind phi_kind_ = Denominator::Kind::Step;
  Expr phi_rate_;
  std::optional<Tape> check_tape_;
  std::vector<double> history_nodes_;

  std::optional<Tape> derivative_tape_;
  std::vector<Stage> stages_;
  Vector rate_checks_;
  std::vector<Pass> passes_;
};

}  // namespace epistep
