#include "workbench/proofs.hpp"

#include <algorithm>
#include <cmath>

#include "graph/derivative.hpp"
#include "graph/interval.hpp"
#include "graph/memo.hpp"
#include "graph/rewrite.hpp"
#include "workbench/algebra.hpp"

namespace epistep {
namespace {

using Rational = RationalFunction;

/// State i is variable i, and the step comes after those.
class StateAlgebra : public Algebra {
 public:
  /// With `on_totals`, the last member of each conserved total is what the others leave.
  StateAlgebra(const SymbolicStep& step, bool on_totals) : Algebra(step.model.graph), step_(step) {
    for (std::size_t i = 0; i < step.model.states.size(); ++i) x.push_back(new_variable());
    step_variable = variables;
    h = new_variable();
    if (on_totals) impose_totals(x);
    read = [this](Slot slot) { return ordinary(slot); };
  }
  StateAlgebra(const StateAlgebra&) = delete;
  StateAlgebra& operator=(const StateAlgebra&) = delete;
  ~StateAlgebra() = default;

  void impose_totals(std::vector<Rational>& sizes) const {
    for (const auto& [members, value, has_transit] : step_.totals) {
      if (has_transit) continue;
      Rational rest(value);
      for (const std::size_t i : std::span(members).first(members.size() - 1))
        rest = rest - sizes[i];
      sizes[members.back()] = rest;
    }
  }

  Rational ordinary(Slot slot) {
    const Definition& model = step_.model;
    if (model.is_state(slot)) return x[model.state_index(slot)];
    if (slot == step_.h.node().slot() || slot == Definition::step_slot) return h;
    // A parameter that a series changes stands for any value.
    const bool is_constant = model.is_parameter(slot) && !changes(slot);
    return is_constant ? Rational(step_.values[slot]) : new_variable();
  }

  bool changes(Slot parameter) const {
    return std::ranges::any_of(step_.model.series, [&](const TimeSeries& series) {
      return parameter >= series.first && parameter < series.first + TimeSeries::slots;
    });
  }

  std::vector<Rational> x;
  Rational h;
  int step_variable;

 private:
  const SymbolicStep& step_;
};

template <class Proof>
bool attempt(const Proof& proof) {
  try {
    return proof();
  } catch (const BeyondAlgebra&) {
    return false;
  }
}

/// Of an own scheme, the next states are in terms of its own inputs.
std::optional<Vector> explicit_next(SymbolicStep& step) {
  if (!step.own) {
    const bool repeats = step.solver.correction_tol.value_or(0) > 0;
    return repeats ? std::nullopt : std::optional(step.next);
  }
  if (!step.own->is_linear) return {};
  Vector next = step.next;
  for (std::size_t k = 0; k < step.own->unknowns.size(); ++k)
    next[step.own->unknowns[k]] = step.own->solution[k];
  return next;
}

bool is_rational_operation(Op op) {
  return arity(op) == 0 || op == Op::Negate || op == Op::Reciprocal || op == Op::MultiplyAdd ||
         (op >= Op::Add && op <= Op::Ratio);
}

/// Takes every value between the bounds as a new variable goes from 0 to infinity.
Rational anywhere_in(Interval range, Algebra& algebra) {
  constexpr double unbounded = 1e20;
  if (range.is_point()) return Rational(range.low);
  const Rational v = algebra.new_variable();
  if (!(range.low > -unbounded))
    return range.high < unbounded ? Rational(range.high) - v : v - algebra.new_variable();
  if (!(range.high < unbounded)) return Rational(range.low) + v;
  return (Rational(range.low) + Rational(range.high) * v) / (Rational(1) + v);
}

int sign_on_totals(const MultiPolynomial& polynomial, const SymbolicStep& step) {
  MultiPolynomial form = polynomial;
  for (const auto& [members, value, has_transit] : step.totals) {
    if (form.sign() == 0 && !has_transit)
      form = form.homogeneous({members.begin(), members.end()}, value);
  }
  return form.sign();
}

/// Whether some equations, or the sum of all those of a total, fix the next total at its value.
bool equations_fix_total(SymbolicStep& step, const SymbolicStep::Total& total) {
  StateAlgebra algebra(step, true);
  std::vector<Rational> y;
  while (y.size() < algebra.x.size()) y.push_back(algebra.new_variable());
  algebra.impose_totals(y);
  const int excess = algebra.variables;
  y[total.members.back()] = y[total.members.back()] + algebra.new_variable();
  algebra.read = [&](Slot slot) {
    const Slot now = slot ^ Definition::next_bit;
    return step.model.is_state(now) ? y[step.model.state_index(now)] : algebra.ordinary(slot);
  };
  const auto fixes = [&](const Rational& residual) {
    const MultiPolynomial& form = residual.numerator;
    const auto reads_state = [&](const auto& term) {
      return std::ranges::any_of(
          term.first, [&](int each) { return each < excess && each != algebra.step_variable; });
    };
    return !residual.is_zero() && form.powers(excess) == std::pair(1, 1) && form.sign() != 0 &&
           std::ranges::none_of(form.terms, reads_state);
  };
  Rational sum;
  for (std::size_t k = 0; k < step.own->unknowns.size(); ++k) {
    if (!std::ranges::binary_search(total.members, step.own->unknowns[k])) continue;
    const Rational residual = algebra.of(step.own->residuals[k].id);
    if (fixes(residual)) return true;
    sum = sum + residual;
  }
  return fixes(sum);
}

}  // namespace

Vector derivatives_with_lags(Definition& model) {
  Vector slopes(model.states.size(), model.number(0));
  for (const Flow& flow : model.flows) {
    Expr rate = model.expr(flow.rate);
    if (flow.from != outside) slopes[flow.from] -= rate;
    if (flow.delay) {
      const Expr delay = model.expr(*flow.delay);
      rate = substitute(rate, [&](Expr input) {
        const Slot slot = input.node().slot();
        if (!input.depends(on_state)) return slot == time_slot ? input - delay : input;
        const Expr back =
            Definition::is_lag(slot) ? model.expr(model.lag(slot).delay) + delay : delay;
        return model.input(model.lag_slot({model.state_index(model.present(slot)), back.id}));
      });
    }
    if (flow.to != outside) slopes[flow.to] += model.expr(flow.survival) * rate;
  }
  return slopes;
}

bool proves_consistent(SymbolicStep& step) {
  if (!step.own) return false;
  Definition& model = step.model;
  const Expr h = step.h;
  const Vector slopes = derivatives_with_lags(model);
  const auto euler = [&](std::size_t i) { return model.state(i) + h * slopes[i]; };
  Slot spare = Definition::next_bit / 2;
  const auto bounded = [&] { return model.input(spare++); };
  // The next state is tried at Euler's step.
  const Vector solved =
      Tape(model.graph, step.own->solution).substitute(model.graph, [&](Expr input) {
        const Slot slot = input.node().slot();
        if (!input.depends(on_step)) return input;
        if (slot == Definition::step_slot) return h;
        if (slot == Definition::phi_slot) return h + h * h * bounded();
        const Slot now = slot ^ Definition::next_bit;
        return Definition::is_lag(now) ? model.input(now) + h * bounded()
                                       : euler(model.state_index(now));
      });
  // Any other function of h is the first two terms of its Taylor series, and a remainder.
  Memo<bool> reads_step(model.graph);
  const auto is_step = [&](Slot slot) { return slot == h.node().slot(); };
  const auto at_zero = [&](Expr formula) {
    return substitute(formula, [&](Expr input) { return input.id == h.id ? h.number(0) : input; });
  };
  const auto expand = [&](Expr each) -> std::optional<Expr> {
    if (!reads_any(reads_step, each.id, is_step)) return each;
    if (is_rational_operation(each.node().op)) return {};
    return at_zero(each) + h * at_zero(differentiate(each, h.node().slot())) + h * h * bounded();
  };
  return attempt([&] {
    StateAlgebra algebra(step, true);
    GraphRewriter rewriter;
    for (std::size_t k = 0; k < solved.size(); ++k) {
      const Rational error =
          algebra.of((rewriter(solved[k], expand) - euler(step.own->unknowns[k])).id);
      int power = error.numerator.powers(algebra.step_variable).first;
      for (const MultiPolynomial& factor : error.denominator)
        power -= factor.powers(algebra.step_variable).first;
      if (power < 2) return false;
    }
    return true;
  });
}

bool proves_positive(SymbolicStep& step, bool on_totals) {
  const std::optional<Vector> next = explicit_next(step);
  if (!next) return false;
  const Definition& model = step.model;
  StateAlgebra algebra(step, false);
  constexpr double huge = 1e60;
  Memo<Interval> ranges(model.graph);
  const auto range_of_input = [&](Slot slot) {
    if (Definition::is_lag(slot)) slot = model.present(slot & ~Definition::next_bit);
    if (model.is_parameter(slot) && !algebra.changes(slot)) return Interval(step.values[slot]);
    const bool is_signed = slot < model.slot_count()
                               ? !model.is_compartment(slot)
                               : slot != step.h.node().slot() && slot != Definition::step_slot &&
                                     !std::ranges::all_of(model.states, &State::is_compartment);
    return Interval(is_signed ? -huge : 0, huge);
  };
  const auto range_of = [&](NodeId id) {
    return ranges.of(id, [&](const Node& node, const Memo<Interval>::Operands& x) {
      if (node.op == Op::Constant) return Interval(node.value());
      return node.op == Op::Input ? range_of_input(node.slot()) : apply(node.op, x[0], x[1], x[2]);
    });
  };
  algebra.stand_in = [&](NodeId id) { return anywhere_in(range_of(id), algebra); };
  algebra.read = [&](Slot slot) {
    if (slot == Definition::phi_slot) return algebra.of(step.system->phi().id);
    const bool is_own_variable =
        model.is_compartment(slot) || slot == step.h.node().slot() || slot == Definition::step_slot;
    return is_own_variable ? algebra.ordinary(slot) : anywhere_in(range_of_input(slot), algebra);
  };
  const auto sign_of = [&](const MultiPolynomial& form) {
    return on_totals ? sign_on_totals(form, step) : form.sign();
  };
  return attempt([&] {
    for (std::size_t i = 0; i < step.states; ++i) {
      if (!model.states[i].is_compartment()) continue;
      const Rational size = algebra.of((*next)[i].id);
      int sign = sign_of(size.numerator);
      for (const MultiPolynomial& factor : size.denominator) sign *= sign_of(factor);
      if (sign != 1) return false;
    }
    return true;
  });
}

bool proves_conservative(SymbolicStep& step) {
  const std::optional<Vector> next = explicit_next(step);
  StateAlgebra algebra(step, true);
  return std::ranges::all_of(step.totals, [&](const SymbolicStep::Total& total) {
    if (total.has_transit) return false;
    if (step.own && attempt([&] { return equations_fix_total(step, total); })) return true;
    return next && attempt([&] {
             Rational excess(-total.value);
             for (const std::size_t i : total.members) excess = excess + algebra.of((*next)[i].id);
             return excess.is_zero();
           });
  });
}

bool proves_equilibria_kept(SymbolicStep& step) {
  if (!step.own) return false;
  Definition& model = step.model;
  const Vector slopes = derivatives_with_lags(model);
  return attempt([&] {
    StateAlgebra algebra(step, true);
    algebra.read = [&](Slot slot) {
      const bool is_step = slot == Definition::step_slot || slot == Definition::phi_slot;
      return algebra.ordinary(is_step ? slot : model.present(slot & ~Definition::next_bit));
    };
    std::vector<MultiPolynomial> vanishing;
    for (const Expr slope : slopes) {
      const MultiPolynomial form = algebra.of(slope.id).numerator;
      if (!form.constant()) vanishing.push_back(form);
    }
    const auto vanishes = [&](const Rational& value) {
      return value.is_zero() || std::ranges::any_of(vanishing, [&](const MultiPolynomial& each) {
               return value.numerator.divided_by(each).has_value();
             });
    };
    // A stage that is written as a `let` may itself rest at the equilibrium.
    algebra.revise = [&](NodeId id, Rational& value) {
      if (!model.graph.depends(id, on_step) ||
          std::ranges::count(model.lets, id, &Quantity::value) == 0)
        return;
      const auto same =
          std::ranges::find_if(algebra.x, [&](const Rational& x) { return vanishes(value - x); });
      if (same != algebra.x.end()) value = *same;
    };
    return std::ranges::all_of(step.own->residuals,
                               [&](Expr residual) { return vanishes(algebra.of(residual.id)); });
  });
}

}  // namespace epistep
