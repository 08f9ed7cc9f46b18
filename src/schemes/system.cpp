#include "schemes/system.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "graph/derivative.hpp"
#include "model/language/resolver.hpp"

namespace epistep {

double lagrange(const std::vector<double>& nodes, std::size_t k, double c, bool slope) {
  double value = 1;
  double derivative = 0;
  for (std::size_t m = 0; m < nodes.size(); ++m) {
    if (m == k) continue;
    derivative = (derivative * (c - nodes[m]) + value) / (nodes[k] - nodes[m]);
    value *= (c - nodes[m]) / (nodes[k] - nodes[m]);
  }
  return slope ? derivative : value;
}

std::pair<std::vector<double>, std::vector<double>> history_nodes(std::size_t degree) {
  const auto n = static_cast<unsigned>(degree);
  std::vector<double> nodes;
  std::vector<double> weights;
  for (unsigned k = 0; k <= n; ++k) {
    // Newton's iteration for the extrema of Legendre's polynomial, from Chebyshev's.
    double x = -std::cos(std::numbers::pi * k / n);
    for (int round = 0; round < 20; ++round) {
      x -= (x * std::legendre(n, x) - std::legendre(n - 1, x)) / ((n + 1) * std::legendre(n, x));
    }
    nodes.push_back((x + 1) / 2);
    weights.push_back(1 / (n * (n + 1) * std::pow(std::legendre(n, x), 2)));
  }
  return {nodes, weights};
}

System::System(const Network& network, StepInputs inputs, const Solver& options)
    : network_(network),
      inputs_(std::move(inputs)),
      options_(options),
      phi_(inputs_.h),
      phi_rate_(inputs_.h.number(0)),
      history_nodes_(history_nodes(std::max<std::size_t>(inputs_.history_degree, 1)).first) {
  for (std::size_t i = 0; i < model().states.size(); ++i) {
    const bool restarts = model().states[i].kind == State::Kind::Departures;
    states_.push_back(restarts ? model().number(0) : model().state(i));
  }
  x_ = states_;
}

Expr System::use_phi(Denominator::Kind kind, Expr rate) {
  if (options_.phi == "auto") {
    // Anguelov et al. (33) and (34), and no less than the scheme's own bound.
    rate = greater(rate, inputs_.auto_rate);
  } else if (!options_.phi.empty()) {
    const Denominator given = Denominator::parse(options_.phi);
    kind = given.kind;
    rate = given.rate.empty() ? h().number(0) : resolve_constant(model(), "--phi", given.rate);
  }
  phi_kind_ = rate.is(0) ? Denominator::Kind::Step : kind;
  phi_rate_ = rate;
  return phi_ = denominator_function(kind, rate, h());
}

Expr System::time(double c) const {
  const Expr t = inputs_.t + c * h();
  return c > 0 && inputs_.latest ? lesser(t, *inputs_.latest) : t;
}

Expr System::history(Slot formula_slot, double c, bool slope) const {
  const Slot first =
      std::ranges::lower_bound(inputs_.history, formula_slot, {}, &HistoryInput::formula_slot)
          ->first;
  const bool is_arrival = formula_slot >= Network::first_arrival_slot;
  const std::vector<double> nodes =
      is_arrival && inputs_.history_degree == 0 ? std::vector<double>{0} : history_nodes_;
  Expr value = h().number(0);
  for (Slot k = 0; k < nodes.size(); ++k) {
    value += lagrange(nodes, k, c, slope) * model().input(first + k);
  }
  // A scheme multiplies rates by phi, and the whole amount that is due must arrive.
  if (is_arrival && phi_.id != h().id) value = value * ratio(h(), phi_);
  return slope ? value / h() : value;
}

Expr System::replace(Expr input, double c, const Vector& y) const {
  const Slot slot = input.node().slot();
  if (slot == time_slot) return time(c);
  if (model().is_state(slot)) return y[model().state_index(slot)];
  if (Definition::is_lag(slot) && (slot & Network::slope_bit) != 0)
    return history(slot ^ Network::slope_bit, c, true);
  if (slot >= Network::first_arrival_slot) return history(slot, c, false);
  if (!Definition::is_lag(slot)) return input;
  if (c == 0) return history(slot, c, false);
  // A lag that is shorter than the stage reaches into this very step.
  const std::size_t i = model().lag(slot).state;
  const Expr delay = substitute(model().expr(model().lag(slot).delay),
                                [&](Expr each) { return replace(each, c, y); });
  const Expr back = ratio(delay, c * h());
  return select(delay <= c * h(), back * states_[i] + (1 - back) * y[i], history(slot, c, false));
}

Vector System::evaluate(const Tape& tape, double c, const Vector& y) {
  return tape.substitute(model().graph, [&](Expr input) { return replace(input, c, y); });
}

Vector System::evaluate_stage(const Tape& tape, double c, const Vector& y) {
  stages_.push_back({c, y});
  if (!check_tape_) check_tape_.emplace(model().graph, network_.rate_checks());
  const Vector watched = evaluate(*check_tape_, c, y);
  rate_checks_.insert(rate_checks_.end(), watched.begin(), watched.end());
  return evaluate(tape, c, y);
}

Vector System::at(const Vector& formulas, double c, const Vector& y) {
  return evaluate(Tape(model().graph, formulas), c, y);
}

Vector System::rates(double c, const Vector& y) {
  return evaluate_stage(Tape(model().graph, network_.rates()), c, y);
}

Vector System::per_capita(double c, const Vector& y) {
  return evaluate_stage(Tape(model().graph, network_.per_capita_rates(phi_)), c, y);
}

Vector System::derivative(double c, const Vector& y) {
  if (slope_) return {slope_(c, y.front())};
  if (!derivative_tape_) derivative_tape_.emplace(model().graph, network_.derivative());
  return evaluate_stage(*derivative_tape_, c, y);
}

Vector System::time_slope() {
  const auto seed = [&](Expr input) {
    const Slot slot = input.node().slot();
    return Definition::is_lag(slot) && (slot & Network::slope_bit) == 0
               ? history(slot, 0, true)
               : input.number(slot == time_slot ? 1 : 0);
  };
  return at(differentiate(network_.derivative(), seed), 0, x_);
}

Vector System::without_traces(Vector y) const {
  const Vector demands = network_.demands();
  if (std::ranges::all_of(demands, [](Expr each) { return each.is(0); })) return y;
  const Vector asked = Tape(model().graph, demands).substitute(model().graph, [&](Expr input) {
    return replace(input, 0, x_);
  });
  for (std::size_t i = 0; i < y.size(); ++i) {
    if (!asked[i].is(0))
      y[i] = select(magnitude(y[i]) < (1e-90 * h()) * asked[i], h().number(0), y[i]);
  }
  return y;
}

Vector System::iterate(const Vector& first, const std::function<Vector(const Vector&)>& improve,
                       std::size_t count, double tolerance, bool is_relative) {
  // Near an equilibrium, the first pass already meets any tolerance.
  if (count == 1 || (inputs_.is_linearised && tolerance > 0)) return improve(first);
  if (inputs_.is_linearised) {
    if (count > 1000) throw InputError("--corrections must be at most 1000 for an analysis");
    Vector last = first;
    for (; count > 0; --count) last = improve(last);
    return last;
  }
  const Slot active = take_slots(1);
  Pass start{{{active, h().number(1)}}, std::exchange(rate_checks_, {})};
  Vector current;
  for (const Expr value : first) {
    start.assignments.push_back({take_slots(1), value});
    current.push_back(model().input(start.assignments.back().slot));
  }
  const Vector improved = improve(current);
  Pass repeat{{}, std::exchange(rate_checks_, {}), count, active};
  Expr change = h().number(0);
  for (std::size_t i = 0; i < current.size(); ++i) {
    const Expr moved = magnitude(improved[i] - current[i]);
    if (is_relative) {
      change = greater(ratio(moved, magnitude(improved[i]) + magnitude(first[i])), change);
    } else if (model().states[i].is_compartment()) {
      change = greater(moved, change);
    }
    repeat.assignments.push_back(
        {current[i].node().slot(), select(model().input(active), improved[i], current[i])});
  }
  repeat.assignments.push_back({active, both(model().input(active), tolerance <= change)});
  passes_.insert(passes_.end(), {start, repeat});
  return current;
}

}  // namespace epistep
