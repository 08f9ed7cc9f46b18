// The Euler-multinomial step (Breto et al. 2009). Of the n in a compartment, a binomial number with
// the chance 1 - exp(-h sum q) leave, and its flows share them by their per-capita rates q.
#include <cmath>
#include <map>

#include "graph/derivative.hpp"
#include "integrate/stochastic/integrator.hpp"

namespace epistep {
namespace {

class BinomialStep : RoundBuilder {
 public:
  explicit BinomialStep(StochasticIntegrator& integrator)
      : RoundBuilder(integrator), stages_(1), fired_(process.reactions.size(), model.number(0)) {}

  std::vector<Stage> build() {
    const Expr anchor = input(slots.anchor);
    const Expr stop = input(slots.stop);
    const Expr margin = input(slots.margin);
    const Expr next = input(slots.origin) + (input(slots.index) + 1) * input(slots.step);
    const Expr end = select(next < stop - margin, next, stop);
    const Vector rates = at(process.rates(), anchor);
    const Expr is_valid = if_valid(rates, model.number(1));
    const Expr is_due = both(end <= input(slots.horizon), anchor < stop);
    std::vector<Assignment>& first = stages_.back().assignments;
    const Expr goes = both(both(observe(first), is_valid), is_due);
    first.insert(first.end(),
                 {{slots.is_valid, is_valid},
                  {slots.next_time, select(goes, model.number(-HUGE_VAL),
                                           select(anchor < stop, end, model.number(HUGE_VAL)))}});
    h_ = select(goes, end - anchor, model.number(0));
    const Expr length = keep(h_);

    draw_noise(length);
    move(rates, length);
    std::vector<Assignment>& last = stages_.back().assignments;
    const Expr went = 0 < length;
    for (Slot r = 0; r < fired_.size(); ++r) {
      if (model.flows[process.reactions[r].flow].delay)
        last.push_back({slots.departed + r, input(slots.departed + r) + fired_[r]});
    }
    last.insert(last.end(), {{slots.anchor, select(went, end, anchor)},
                             {slots.index, input(slots.index) + both(went, next <= stop + margin)},
                             {slots.steps, input(slots.steps) + went}});
    return stages_;
  }

  std::vector<Stage> build_for_lockstep() {
    const Vector rates = at(process.rates(), input(slots.anchor));
    const Expr length = h_ = input(plan.slots.h);
    draw_noise(length);
    // In the stage that needs the rates anyway.
    stages_.back().assignments.push_back({slots.is_valid, if_valid(rates, input(slots.is_valid))});
    move(rates, length);
    for (Stage& stage : stages_) {
      std::erase_if(stage.assignments, [&](const Assignment& each) {
        return each.slot == slots.coarseness || each.slot == slots.due || each.slot == slots.missed;
      });
    }
    return stages_;
  }

 private:
  using Kind = RandomDraws::Kind;

  /// Otherwise 0.
  Expr if_valid(const Vector& rates, Expr value) const {
    return select(0 <= reduce(Op::Lesser, rates),
                  select(sum(rates) < input(slots.most_total), value, model.number(0)),
                  model.number(0));
  }

  /// The draws of all counts, and a last stage that changes the states.
  void move(const Vector& rates, Expr length) {
    draw_flows();
    draw_reactions(rates, length);

    std::vector<Assignment>& last = stages_.emplace_back().assignments;
    add_changes(fired_, last);
    const Expr went = 0 < length;
    const Vector slopes = at(process.derivatives, input(slots.anchor));
    for (std::size_t k = 0; k < slopes.size(); ++k) {
      const Expr now = model.state(process.variables[k]);
      // With its own decay in the denominator, a reservoir is stable and positive at any step.
      const Expr decay = -differentiate(slopes[k], now.node().slot());
      const Expr phi = select(both(0 < decay, decay < HUGE_VAL),
                              -make(Op::Expm1, -(length * decay)) / decay, length);
      last.push_back({now.node().slot(), select(went, now + phi * slopes[k], now)});
    }
  }

  /// For draws, and for later stages.
  Expr keep(Expr value) {
    stages_.back().assignments.push_back({slots.take(), value});
    return input(stages_.back().assignments.back().slot);
  }

  Expr draw(Kind kind, Expr a, Expr b, bool takes = false) {
    stages_.back().draws.push_back({kind, slots.take(), a.node().slot(), b.node().slot(), takes});
    return input(stages_.back().draws.back().result);
  }

  Expr now(Expr formula) const { return at({formula}, input(slots.anchor)).front(); }

  /// With noise, a flow lasts a gamma time of mean h and variance sd^2 h.
  void draw_noise(Expr length) {
    std::map<std::size_t, Expr> noisy;
    for (std::size_t r = 0; r < fired_.size(); ++r) {
      const std::optional<NodeId> noise = model.flows[process.reactions[r].flow].noise;
      if (!noise) continue;
      const Expr variance = now(model.expr(*noise) * model.expr(*noise));
      const Expr is_quiet = variance < 1e-100;
      const Expr shape = keep(select(is_quiet, model.number(0), h_ / variance));
      noisy.emplace(r, select(is_quiet, length, variance * draw(Kind::Gamma, shape, shape)));
    }
    if (!noisy.empty()) {
      stages_.emplace_back();
      h_ = length;
    }
    durations_.assign(fired_.size(), h_);
    for (const auto& [r, duration] : noisy) durations_[r] = duration;
  }

  /// Births, and the flows out of each compartment.
  void draw_flows() {
    Vector formulas;
    std::map<std::size_t, std::vector<std::size_t>> leaving;
    for (const Reaction& each : process.reactions) {
      if (each.source) leaving[*each.source].push_back(formulas.size());
      formulas.push_back(each.per_capita.value_or(
          each.source ? ratio(each.rate, model.state(*each.source)) : each.rate));
    }
    const Vector q = at(formulas, input(slots.anchor));
    for (std::size_t r = 0; r < q.size(); ++r) {
      if (!losses(r).empty()) continue;
      const Expr mean = keep(q[r] * durations_[r]);
      fired_[r] = draw(Kind::Poisson, mean, mean);
    }
    Expr coarseness = input(slots.coarseness);
    Vector due{input(slots.due)};
    Vector missed{input(slots.missed)};
    for (const auto& [state, flows] : leaving) {
      // What each flow and those after it take, as an exposure.
      Vector rest(flows.size() + 1, model.number(0));
      Expr pace = model.number(0);
      for (std::size_t k = flows.size(); k-- > 0;) {
        rest[k] = rest[k + 1] + q[flows[k]] * durations_[flows[k]];
        if (process.reactions[flows[k]].per_capita) pace += q[flows[k]];
      }
      const Expr size = model.state(state);
      coarseness = greater(select(0 < size, h_ * pace, model.number(0)), coarseness);
      const Expr chance = -make(Op::Expm1, -rest[0]);
      for (const std::size_t r : flows) {
        // Such a flow has any per-capita rate as its source empties, so it is judged by its sum.
        if (process.reactions[r].per_capita) continue;
        due.push_back(select(0 < size, size * q[r] * durations_[r], model.number(0)));
        missed.push_back(
            select(0 < due.back(), due.back() * (1 - chance / rest[0]), model.number(0)));
      }
      const Expr all = draw(Kind::Leaving, size, keep(rest[0]));
      fired_[flows.back()] = all;
      for (std::size_t k = 0; k + 1 < flows.size(); ++k) {
        // The last flow gets what the others leave.
        const bool has_next = k + 2 < flows.size();
        fired_[flows[k]] = draw(Kind::Binomial, all,
                                keep(ratio(q[flows[k]] * durations_[flows[k]], rest[k])), has_next);
        if (!has_next) fired_[flows.back()] -= fired_[flows[k]];
      }
      for (const std::size_t r : flows) left(state) -= fired_[r];
    }
    std::vector<Assignment>& out = stages_.back().assignments;
    out.push_back({slots.coarseness, coarseness});
    if (due.size() > 1) out.insert(out.end(), {{slots.due, sum(due)}, {slots.missed, sum(missed)}});
  }

  /// An SBML reaction with several reactants has as many trials as those that are left allow (Tian
  /// and Burrage 2004).
  void draw_reactions(const Vector& rates, Expr length) {
    for (std::size_t r = 0; r < rates.size(); ++r) {
      if (process.reactions[r].source || losses(r).empty()) continue;
      stages_.emplace_back();
      Vector at_start;
      Vector trials;
      for (const auto& [state, count] : losses(r)) {
        at_start.push_back(make(Op::Floor, model.state(state) / -count));
        trials.push_back(make(Op::Floor, left(state) / -count));
      }
      const Expr exposure = length * ratio(rates[r], reduce(Op::Lesser, at_start));
      const Expr count = keep(reduce(Op::Lesser, trials));
      fired_[r] = draw(Kind::Leaving, count, keep(exposure));
      stages_.back().assignments.push_back(
          {slots.coarseness, greater(exposure, input(slots.coarseness))});
      for (const auto& [state, change] : losses(r)) left(state) += change * fired_[r];
    }
  }

  std::vector<Reaction::Change> losses(std::size_t r) const {
    return process.reactions[r].losses();
  }
  Expr& left(std::size_t state) {
    return left_.try_emplace(state, model.state(state)).first->second;
  }

  std::vector<Stage> stages_;
  Vector fired_;
  Expr h_;  ///< 0 in a lane that waits.
  Vector durations_;
  std::map<std::size_t, Expr> left_;
};

}  // namespace

std::vector<Stage> binomial_step(StochasticIntegrator& integrator) {
  return BinomialStep(integrator).build();
}

std::vector<Stage> binomial_lockstep(StochasticIntegrator& integrator) {
  return BinomialStep(integrator).build_for_lockstep();
}

}  // namespace epistep
