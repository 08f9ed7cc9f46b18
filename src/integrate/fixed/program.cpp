// The programs of a fixed step.
#include <algorithm>

#include "compile/step.hpp"
#include "graph/memo.hpp"
#include "integrate/fixed/integrator.hpp"

namespace epistep {
namespace {

class FixedStep {
 public:
  FixedStep(Plan& plan, const FixedSlots& slots, bool lockstep)
      : plan_(plan),
        model_(plan.model),
        slots_(slots),
        lockstep_(lockstep),
        count_(model_.expr(model_.graph.input(slots_.count, on_time))),
        network_(model_, setting(model_, plan.slots.h), plan.positive),
        system_(network_, inputs(), plan.request.solver),
        step_(plan.scheme.step(system_)) {
    add_tangents(plan, model_, step_);
  }

  FixedPrograms build() {
    assignments_.push_back({slots_.count, count_ + 1});
    std::vector<Pass> passes = system_.passes();
    for (Pass& pass : passes) watch(pass.rate_checks, pass.assignments);
    watch(rate_checks(), assignments_);
    watch_guarantees();
    keep_extremes();
    // Only delays and triggers look inside a step; rows are interpolated linearly.
    const bool dense = !plan_.remembered.empty() || plan_.has_triggers;
    if (!dense) step_.interior.clear();
    Slot inner = slots_.inners;
    for (const Vector& row : step_.interior) {
      for (const Expr value : row) assignments_.push_back({inner++, value});
    }
    const Expr finite = advance_states();
    const std::array check{
        Assignment{slots_.needs_check, equal(both(finite, has_valid_minima()), 0)}};
    return {Program(assignments_, uniform_slots()),
            Program(check),
            passes,
            step_.interior.size() + 1,
            system_.slots_end(),
            stages(),
            Tape(model_.graph, system_.phi().id)};
  }

 private:
  Expr time(double steps) const {
    return setting(model_, slots_.origin) + (count_ + steps) * setting(model_, plan_.slots.h);
  }

  StepInputs inputs() const {
    StepInputs result = step_inputs(plan_, model_, plan_.scheme, time(0), slots_.end);
    result.auto_rate = setting(model_, slots_.auto_rate);
    return result;
  }

  /// Those of the rates, and one that is negative when the condition of a trigger changes.
  Vector rate_checks() {
    Vector all = system_.rate_checks();
    if (plan_.scheme.method.positive.kind == Guarantee::Kind::Never) all.clear();
    for (Slot e = 0; e < model_.events.size(); ++e) {
      if (!model_.events[e].triggered) continue;
      const Expr holds = system_.at({model_.expr(model_.events[e].moment)}, 1, step_.next).front();
      all.push_back(-make(Op::NotEqual, holds, model_.input(plan_.slots.triggers + e)));
    }
    return all;
  }

  /// Keeps the least of the checks. Those that stay the same are left to the end of a batch.
  void watch(const Vector& rate_checks, std::vector<Assignment>& assignments) {
    Vector changing{model_.input(slots_.least_rate)};
    for (const Expr check : rate_checks) (check.is_fixed() ? fixed_ : changing).push_back(check);
    assignments.push_back({slots_.least_rate, reduce(Op::Min, changing)});
  }

  void watch_guarantees() {
    Vector sizes{model_.input(slots_.lowest)};
    Vector drifts{model_.input(slots_.drift)};
    const std::vector<Population>& populations = plan_.populations;
    for (std::size_t p = 0; p < populations.size(); ++p) {
      Vector members;
      for (const std::size_t i : populations[p].members) members.push_back(step_.next[i]);
      sizes.insert(sizes.end(), members.begin(), members.end());
      if (populations[p].kind == Population::Kind::Open || populations[p].has_delay) continue;
      const Expr kept = system_.inputs().kept_total[p];
      drifts.push_back(select(both(system_.inputs().keeps_total[p], kept),
                              magnitude(sum(members) - kept) * (1 / kept), model_.number(0)));
    }
    if (!plan_.positive) assignments_.push_back({slots_.lowest, reduce(Op::Lesser, sizes)});
    if (!plan_.scheme.method.keeps_totals.always()) {
      assignments_.push_back({slots_.drift, reduce(Op::Greater, drifts)});
    }
  }

  void keep_extremes() {
    for (Slot m = 0; m < plan_.measures.size(); ++m) {
      const Measure& measure = plan_.measures[m];
      if (!measure.is_extreme()) continue;
      const Slot slot = plan_.slots.extremes + 2 * m;
      const Expr best = model_.input(slot);
      const Expr value =
          measure.sign * system_.at({model_.expr(measure.formula)}, 1, step_.next).front();
      assignments_.push_back({slot, make(measure.state ? Op::Greater : Op::Max, value, best)});
      if (measure.kind != Measure::Kind::Value) {
        assignments_.push_back({slot + 1, select(best < value, time(1), model_.input(slot + 1))});
      }
    }
  }

  /// The states on which something that is asked for depends. A sweep of `peak(I)` needs no R.
  std::vector<bool> needed_states() const {
    const bool all = !model_.events.empty() || !plan_.remembered.empty() ||
                     !system_.passes().empty() || plan_.request.single ||
                     plan_.request.exposes_state;
    std::vector<bool> needed(model_.states.size(), all);
    std::vector<NodeId> roots;
    for (const Assignment& assignment : assignments_) roots.push_back(assignment.value.id);
    for (const Output& column : plan_.columns) roots.push_back(column.formula);
    for (const Measure& measure : plan_.measures) roots.push_back(measure.formula);
    std::vector<bool> seen(model_.graph.size(), all);
    while (!roots.empty()) {
      const NodeId id = roots.back();
      roots.pop_back();
      if (seen[id]) continue;
      seen[id] = true;
      const Node node = model_.graph[id];
      roots.insert(roots.end(), node.operands().begin(), node.operands().end());
      if (node.op != Op::Input || !model_.is_state(node.slot())) continue;
      needed[model_.state_index(node.slot())] = true;
      roots.push_back(step_.next[model_.state_index(node.slot())].id);
    }
    return needed;
  }

  /// Returns whether they are all finite. One that is not stays so, so a late look is enough.
  Expr advance_states() {
    const std::vector<bool> needed = needed_states();
    Vector zeros{model_.number(0)};
    for (std::size_t i = 0; i < needed.size(); ++i) {
      if (!needed[i]) continue;
      assignments_.push_back({model_.state_slot(i), step_.next[i]});
      zeros.push_back(make(Op::Subtract, model_.state(i), model_.state(i)));
    }
    return equal(sum(zeros), 0);
  }

  Expr has_valid_minima() {
    fixed_.push_back(model_.input(slots_.least_rate));
    const Expr negative = both(model_.input(slots_.watch_sign), model_.input(slots_.lowest) < 0);
    const Expr lost =
        both(model_.input(slots_.watch_total), total_tolerance < model_.input(slots_.drift));
    return both(0 <= reduce(Op::Min, fixed_), equal(either(negative, lost), 0));
  }

  Tape stages() const {
    Vector outputs;
    for (const auto& [c, y] : system_.stages()) {
      outputs.push_back(system_.time(c));
      outputs.insert(outputs.end(), y.begin(), y.end());
    }
    return {model_.graph, outputs};
  }

  std::vector<bool> uniform_slots() const {
    std::vector<bool> uniform(slots_.end);
    if (!lockstep_) return uniform;
    uniform[slots_.count] = uniform[slots_.origin] = uniform[plan_.slots.h] = true;
    Memo<bool> known(model_.graph);
    for (const Slot slot : model_.initial_order) {
      if (!model_.is_parameter(slot) || std::ranges::count(plan_.request.varied, slot) > 0)
        continue;
      uniform[slot] =
          !reads_any(known, model_.quantity(slot).value, [&](Slot used) { return !uniform[used]; });
    }
    return uniform;
  }

  const Plan& plan_;
  Definition& model_;
  const FixedSlots& slots_;
  bool lockstep_;
  Expr count_;
  Network network_;
  System system_;
  Step step_;
  std::vector<Assignment> assignments_;
  Vector fixed_;
};

}  // namespace

FixedPrograms fixed_programs(Plan& plan, const FixedSlots& slots, bool lockstep) {
  return FixedStep(plan, slots, lockstep).build();
}

}  // namespace epistep
