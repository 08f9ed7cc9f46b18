#include "integrate/adaptive/kernel_control.hpp"

#include <bit>

#include "compile/step.hpp"
#include "integrate/task.hpp"

namespace epistep {
namespace {

/// x to the power -1/8, and at most 0.5 % less. The bits of a number are nearly linear in its
/// logarithm, which gives a guess for one step of Newton's method.
Expr inverse_eighth_root(Expr x) {
  const auto word = [&](std::uint64_t bits) { return x.number(std::bit_cast<double>(bits)); };
  constexpr std::uint64_t ones = ~std::uint64_t{0} >> 3U;
  constexpr auto bias = static_cast<std::uint64_t>(9.0 / 8 * (1023 - 0.05) * 0x1p52);
  const Expr negated = make(Op::WordXor, make(Op::ShiftRight, x, x.number(3)), word(ones));
  const Expr guess = make(Op::WordAdd, negated, word(bias - ones));
  const Expr fourth = (guess * guess) * (guess * guess);
  return guess * ((x * fourth) * fourth * -0.125 + 1.125);
}

/// x to a power near -1 / order. A call would cost far more, and the next step waits for it.
Expr inverse_root(Expr x, int order) {
  if (order == 8) return inverse_eighth_root(x);
  Expr root = x.number(1);
  const int sixteenths = std::max(16 / order, 1);
  for (int part = 8; part > 0; part /= 2) {
    x = make(Op::Sqrt, x);
    if ((sixteenths & part) != 0) root = root * x;
  }
  return reciprocal(root);
}

class KernelControl {
 public:
  KernelControl(const AdaptiveIntegrator& integrator, Definition& model, const Attempt& attempt,
                std::vector<Assignment>& assignments)
      : plan_(integrator.plan),
        slots_(integrator.slots),
        model_(model),
        attempt_(attempt),
        assignments_(assignments),
        h_(setting(model, plan_.slots.h)) {}

  void propose() {
    const Expr factor = inverse_root(lesser(attempt_.error, 1e30) + 1e-30, attempt_.error_order);
    ideal_ = h_ * greater(0.2, lesser(6, 0.75 * factor));
    // An estimate may be small by chance, as it changes sign, so a rise is trusted only in part.
    const Expr before = read(slots_.last_ideal);
    const Expr wary =
        select(ideal_ < 5 * h_, lesser(before + 0.3 * (ideal_ - before), ideal_), ideal_);
    proposal_ = select(read(slots_.after_rejection), lesser(h_, wary), wary);
    assignments_.insert(assignments_.end(), {{slots_.ideal, ideal_}, {slots_.proposal, proposal_}});
  }

  /// `AdaptiveRun::accept`, `reject` and `prepare` as expressions. A lane gets a step budget only
  /// while it needs none of their special cases. Both sides take lengths from `propose`.
  void take_routine_steps() {
    const Expr is_stiff = stiff_threshold < attempt_.stiffness;
    const Expr routine =
        reduce(Op::And, {equal(read(slots_.mode), 1 + static_cast<int>(attempt_.mode)),
                         0 < read(slots_.step_budget), 0 <= attempt_.lowest,
                         equal(is_stiff, attempt_.mode == Mode::Stiff ? 1 : 0)});
    const Expr accepted = both(both(routine, attempt_.error <= 1), has_no_peak_within());
    const Expr rejected =
        both(both(routine, 1 < attempt_.error), equal(read(slots_.after_rejection), 0));
    const Expr handled = either(accepted, rejected);
    const auto set_if = [&](Expr condition, Slot slot, Expr value) {
      assignments_.push_back({slot, select(condition, value, read(slot))});
    };
    const Expr t = select(accepted, read(slots_.attempt_end), read(time_slot));
    const Expr wanted = select(accepted, proposal_, ideal_);
    const Expr lands = read(slots_.stop) <= t + stretch * wanted;
    const Expr end = select(lands, read(slots_.stop), t + wanted);
    assignments_.insert(assignments_.end(), {{time_slot, t},
                                             {slots_.handled, handled},
                                             {slots_.accepted, read(slots_.accepted) + accepted},
                                             {slots_.rejected, read(slots_.rejected) + rejected}});
    assignments_.push_back({plan_.slots.h, select(handled, end - t, h_)});
    set_if(handled, slots_.attempt_end, end);
    set_if(handled, slots_.wanted, wanted);
    set_if(handled, slots_.after_rejection, rejected);
    set_if(accepted, slots_.last_ideal, ideal_);
    // A step onto a stop, and one near the resolution of time, are no routine.
    const Expr is_special = either(lands, wanted < 1e-8 * magnitude(t));
    set_if(handled, slots_.step_budget,
           select(is_special, t.number(0), read(slots_.step_budget) - 1));
    for (std::size_t i = 0; i < attempt_.curve.back().size(); ++i) {
      set_if(accepted, plan_.model.state_slot(i), attempt_.curve.back()[i]);
    }
    keep_extremes(accepted);
    leave_rows(accepted);
  }

 private:
  Expr read(Slot slot) const { return model_.input(slot); }

  Vector coefficients(std::size_t state, double sign) const {
    Vector result;
    for (const Vector& row : attempt_.curve) result.push_back(sign * row[state]);
    return result;
  }

  Expr has_no_peak_within() const {
    Expr none = h_.number(1);
    for (Slot m = 0; m < plan_.measures.size(); ++m) {
      const Measure& measure = plan_.measures[m];
      if (!measure.is_extreme()) continue;
      const Vector curve = coefficients(measure.state.value(), measure.sign);
      const Expr known = greater(curve.back(), read(plan_.slots.extremes + 2 * m));
      const Expr holds = reduce(Op::Greater, curve) <= known;
      none = none.is(1) ? holds : both(none, holds);
    }
    return none;
  }

  void keep_extremes(Expr accepted) {
    for (Slot m = 0; m < plan_.measures.size(); ++m) {
      const Measure& measure = plan_.measures[m];
      if (!measure.is_extreme()) continue;
      const Slot slot = plan_.slots.extremes + 2 * m;
      const Expr last = measure.sign * attempt_.curve.back()[measure.state.value()];
      const Expr is_new = both(accepted, read(slot) < last);
      assignments_.push_back({slot, select(is_new, last, read(slot))});
      assignments_.push_back({slot + 1, select(is_new, read(slots_.attempt_end), read(slot + 1))});
    }
  }

  /// In the form of `LaneCurves`.
  void leave_rows(Expr accepted) {
    if (plan_.columns.empty()) return;
    const Expr end = read(slots_.attempt_end);
    const Expr limit = end - time_resolution * greater(magnitude(end), read(slots_.time_unit));
    Slot slot = slots_.row_curves;
    for (const Expr value : {read(time_slot), reciprocal(h_ + underflow),
                             select(accepted, limit, h_.number(-never_again))}) {
      assignments_.push_back({slot++, value});
    }
    for (const Output& column : plan_.columns) {
      const Vector curve = coefficients(column.state.value(), 1);
      const Expr least = reduce(Op::Lesser, curve);
      assignments_.push_back({slot++, least});
      double binomial = 1;
      for (std::size_t k = 0; k < curve.size(); ++k) {
        assignments_.push_back({slot++, binomial * (curve[k] - least)});
        binomial =
            binomial * static_cast<double>(curve.size() - 1 - k) / static_cast<double>(k + 1);
      }
    }
  }

  const Plan& plan_;
  const AdaptiveSlots& slots_;
  Definition& model_;
  const Attempt& attempt_;
  std::vector<Assignment>& assignments_;
  Expr h_;
  Expr ideal_;
  Expr proposal_;
};

}  // namespace

void add_step_control(const AdaptiveIntegrator& integrator, Definition& model,
                      const Attempt& attempt, std::vector<Assignment>& assignments) {
  KernelControl control(integrator, model, attempt, assignments);
  control.propose();
  if (integrator.settings.controls_in_kernel && attempt.mode != Mode::Rescue)
    control.take_routine_steps();
}

}  // namespace epistep
